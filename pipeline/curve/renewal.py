"""The posterior of a renewal model, by Gauss–Newton and a Laplace approximation.

With I(t) the local infections of step t that will ever be reported, and M(t) the imported ones:

    Λ(t) = Σ w(t − s) (I(s) + m M(s))       w is the generation time, and m an import's relative spread
    I(t) = (R(t) Λ(t) + b(t)) u(t)          b(t) are introductions that the file does not mark
    u(t) ~ gamma with mean 1 and shape (Λ(t) + b(t)) / burstiness
    log R ~ a Gaussian process about 0: a level, and a drift that fades
    counts ~ negative binomial about `shares` @ I

The unknowns are x = log I and log R. On that scale the mode of a gamma is its mean, so where R is constant the
estimate is ΣI / ΣΛ, as in Cori et al. (2013), however small and uneven the counts. No term expects R to fall.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

MOST_ROUNDS, CLOSE_ENOUGH = 60, 0.02


class Renewal(NamedTuple):
    counts: np.ndarray
    shares: np.ndarray  # [count, step]
    dispersion: np.ndarray  # [count]
    generation: np.ndarray  # [step, earlier step]
    imports: np.ndarray  # [step]: m M
    introductions: np.ndarray  # [step]
    burstiness: float
    precision: np.ndarray  # [step, step]: of log R's prior


class Mode(NamedTuple):
    log_infections: np.ndarray
    log_reproduction: np.ndarray


class Laplace(NamedTuple):
    mode: Mode
    log_evidence: float
    infection_root: np.ndarray  # U, with UᵀU the precision of x given log R
    reproduction_root: np.ndarray  # likewise for log R alone
    coupling: np.ndarray  # U⁻ᵀ times their cross precision

    def draws(self, count: int, rng: np.random.Generator) -> Mode:
        """Draws of log I and log R, each as [draw, step], in antithetic pairs."""
        noise = rng.standard_normal((2, len(self.coupling), (count + 1) // 2))
        first, second = np.concatenate([noise, -noise], axis=2)[:, :, :count]
        reproduction = linalg.solve_triangular(self.reproduction_root, first)
        infections = linalg.solve_triangular(self.infection_root, second - self.coupling @ reproduction)
        return Mode(self.mode.log_infections + infections.T, self.mode.log_reproduction + reproduction.T)


def pressure_of(model: Renewal, infections: np.ndarray) -> np.ndarray:
    """The infection pressure Λ of each step, along the last axis."""
    return (infections + model.imports) @ model.generation.T


def _log_density(model: Renewal, at: Mode, shape: np.ndarray) -> float:
    """The log posterior density `at` a point, less the terms that do not depend on it."""
    infections, log_reproduction = np.exp(at.log_infections), at.log_reproduction
    excess = infections / (np.exp(log_reproduction) * pressure_of(model, infections) + model.introductions)
    mean, counts, dispersion = model.shares @ infections + 1e-9, model.counts, model.dispersion
    fit = counts @ np.log(mean / dispersion) - (counts + dispersion) @ np.log1p(mean / dispersion)
    return fit + shape @ (1 + np.log(excess) - excess) - 0.5 * log_reproduction @ model.precision @ log_reproduction


def first_guess(model: Renewal) -> Mode:
    """A start for the search, in which each count is spread back over the steps that could have caused it."""
    spread = model.counts / (model.shares.sum(axis=1) + 1e-9) @ model.shares
    level = np.maximum(spread / (model.shares.sum(axis=0) + 1e-3), 0) + model.introductions
    seen = model.shares.sum(axis=0)
    last = max(np.flatnonzero(seen >= 0.5 * seen.max()))
    level[last:] = level[last]
    return Mode(np.log(level), np.zeros(len(level)))


def posterior_of(model: Renewal, at: Mode) -> Laplace:
    """Finds the mode by Newton steps from `at`. The gamma's shape follows Λ, but is fixed within each step."""
    steps = len(model.precision)
    for round_number in range(MOST_ROUNDS):
        infections, reproduction = np.exp(at.log_infections), np.exp(at.log_reproduction)
        pressure = pressure_of(model, infections)
        expected, shape = reproduction * pressure + model.introductions, pressure + model.introductions
        shape, local = shape / model.burstiness, reproduction * pressure / expected
        # The derivatives of log u by x. Its derivative by log R is -local.
        noise_jacobian = np.eye(steps) - (reproduction / expected)[:, None] * model.generation * infections
        mean, slopes = model.shares @ infections + 1e-9, model.shares * infections
        variance = mean + mean * mean / model.dispersion
        noise_gradient = shape * (1 - infections / expected)
        infection_gradient = (model.counts - mean) / variance @ slopes + noise_gradient @ noise_jacobian
        reproduction_gradient = -local * noise_gradient - model.precision @ at.log_reproduction

        # A burst's curvature is its own, which is above the shape: u times it.
        weight = shape * np.maximum(infections / expected, 1.0)
        scaled = np.vstack([slopes / np.sqrt(variance)[:, None], noise_jacobian * np.sqrt(weight)[:, None]])
        root = linalg.cholesky(scaled.T @ scaled + 1e-9 * np.eye(steps), check_finite=False)
        coupling = linalg.solve_triangular(root, -noise_jacobian.T * (weight * local), trans="T", check_finite=False)
        schur = model.precision + np.diag(weight * local * local) - coupling.T @ coupling
        schur = linalg.cholesky(schur, check_finite=False)
        half_solved = linalg.solve_triangular(root, infection_gradient, trans="T", check_finite=False)
        reproduction_step = linalg.cho_solve(
            (schur, False), reproduction_gradient - half_solved @ coupling, check_finite=False
        )
        infection_step = linalg.solve_triangular(root, half_solved - coupling @ reproduction_step, check_finite=False)

        density = _log_density(model, at, shape)
        if (
            infection_step @ infection_gradient + reproduction_step @ reproduction_gradient < CLOSE_ENOUGH
            or round_number == MOST_ROUNDS - 1
        ):
            break
        for length in 0.5 ** np.arange(12):
            moved = np.clip(length * infection_step, -2.0, 2.0), np.clip(length * reproduction_step, -1.0, 1.0)
            tried = Mode(at.log_infections + moved[0], at.log_reproduction + moved[1])
            if _log_density(model, tried, shape) > density:
                at = tried
                break
        else:
            break
    constant = (special.gammaln(model.counts + model.dispersion) - special.gammaln(model.dispersion)).sum()
    constant += 0.5 * np.log(shape).sum() + np.log(linalg.cholesky(model.precision).diagonal()).sum()
    volume = np.log(root.diagonal()).sum() + np.log(schur.diagonal()).sum()
    return Laplace(at, float(density + constant - volume), root, schur, coupling)
