"""A synthetic population of pedestrians and drivers, for use without a survey.

Iryo et al. (2015) did not publish their ratings. These numbers were tuned by trial until the population
matched the summaries that they print for Sanjo street. They are not estimates of any real population.
"""

from dataclasses import dataclass

import numpy as np

Four = tuple[float, float, float, float]

SYNTHETIC_GESTURES = ("none", "bow")
SYNTHETIC_PEOPLE = 238  # as many as answered for Sanjo street
LOWEST, HIGHEST = 1, 7
_BOW_NOISE = 0.3


@dataclass(frozen=True)
class Profile:
    """Latent ratings of the four outcomes. Each person has one standard normal trait."""

    mean: Four
    per_trait: Four
    noise: float
    bow: Four
    bow_per_trait: Four = (0, 0, 0, 0)


# The trait is the wish to cross. `bow_per_trait` assumes that a bow is worth more to those who have it,
# and the paper's signalling result depends on that assumption.
PEDESTRIAN = Profile(
    (4.5, 3.6, 4.7, 2.6), (-1.2, -1.2, 1.2, 1.1), 0.5, (0.2, -1.4, 0.1, -0.4), (0.2, 0, 0.3, 0)
)
# The trait is courtesy.
DRIVER = Profile((4.7, 2.7, 5.3, 2.0), (0.7, -0.7, 0.7, -0.7), 0.9, (0.25, -0.25, 0.25, 0.15))


def draw_ratings(profile: Profile, people: int, rng: np.random.Generator) -> np.ndarray:
    """Ratings by person, gesture (SYNTHETIC_GESTURES) and outcome."""
    trait = rng.standard_normal((people, 1))
    plain = profile.mean + trait * profile.per_trait + rng.normal(0, profile.noise, (people, 4))
    bowing = plain + profile.bow + trait * profile.bow_per_trait + rng.normal(0, _BOW_NOISE, (people, 4))
    return np.stack([plain, bowing], axis=1).round().clip(LOWEST, HIGHEST).astype(np.int8)


def draw_population(people: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    return draw_ratings(PEDESTRIAN, people, rng), draw_ratings(DRIVER, people, rng)
