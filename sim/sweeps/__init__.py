"""Many runs, on threads or a cluster, with checkpoints."""
