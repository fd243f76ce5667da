"""Closed-form merge statistics."""
