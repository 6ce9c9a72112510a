"""A lasso for each hour of the day, which also learns from the hours beside it and is not thrown by spikes."""

import numpy as np
from scipy.optimize import nnls

from selfsched.core.arrays import Floats
from selfsched.scenarios.fits.tables import HOURS_APART

NEIGHBOUR_H = 2.0  # the width of the bell curve by which other hours count
ALL_HOURS_WEIGHT = 0.05  # and what every hour counts at least, against 1 for the hour itself
RIDGE_DAYS = 1.0
PENALTY = 0.4  # in standard errors of a coefficient
OUTLIER = 1.5  # median errors, past which an error counts by its size and not by its square
MOST_STEPS_PER_FEATURE = 100  # far more than it takes


def hourly_lasso(features: Floats, target: Floats) -> Floats:
    """The coefficients by hour and feature, for `target[day, hour]` on `features[day, hour, :]`.

    With features scaled to a mean square of 1, each hour's coefficients b minimise
    sum(weight * error^2) / 2 + RIDGE_DAYS * |b|^2 / 2 + penalty * sum(|b|). The weights are Huber's, from a
    first fit without the last term, times the hours' nearness.
    """
    days, _, count = features.shape
    if not days or np.abs(target).max() < 1e-9:
        return np.zeros((24, count))
    size = np.sqrt((features**2).mean(axis=(0, 1)))
    size = np.where(size > 1e-9, size, np.inf)
    inputs, outputs = (features / size).transpose(1, 0, 2), target.T
    gram, moment = _normal_equations(inputs, outputs, np.ones(outputs.shape))
    error = np.abs(outputs - (inputs @ np.linalg.solve(gram, moment[..., None]))[..., 0])
    limit = OUTLIER * max(float(np.median(error)), 0.1 * float(error.mean()), 1e-12)
    weight = limit / np.maximum(error, limit)
    penalty = PENALTY * np.sqrt(days * (weight * outputs**2).mean())
    hours = zip(*_normal_equations(inputs, outputs, weight), strict=True)
    return np.array([lasso(gram, moment, penalty) for gram, moment in hours]) / size


def _normal_equations(inputs: Floats, outputs: Floats, weight: Floats) -> tuple[Floats, Floats]:
    nearness = np.exp(-((HOURS_APART / NEIGHBOUR_H) ** 2) / 2) + ALL_HOURS_WEIGHT
    nearness /= nearness.sum(axis=1, keepdims=True)
    weighted = (inputs * weight[..., None]).transpose(0, 2, 1)
    gram = np.tensordot(nearness, weighted @ inputs, 1) + RIDGE_DAYS * np.eye(inputs.shape[2])
    return gram, nearness @ (weighted @ outputs[..., None])[..., 0]


def lasso(gram: Floats, moment: Floats, penalty: float) -> Floats:
    """The exact b that minimises b @ gram @ b / 2 - moment @ b + penalty * sum(|b|), for a positive definite `gram`.

    Its dual asks for the shortest vector within a polytope, which Lawson and Hanson turn into non-negative least
    squares. The unknowns there are the positive and the negative parts of b, up to a common factor.
    """
    lower = np.linalg.cholesky(gram)
    scale = float(np.linalg.norm(np.linalg.solve(lower, moment))) or 1.0
    pull = (np.concatenate([moment, -moment]) - penalty) / scale
    matrix = np.vstack([np.hstack([lower.T, -lower.T]), pull])
    parts = nnls(matrix, np.append(0 * moment, 1.0), maxiter=MOST_STEPS_PER_FEATURE * len(moment))[0]
    positive, negative = np.split(parts, 2)
    return (positive - negative) * scale / (1 - pull @ parts)
