"""The paper's model written out as dense Kronecker matrices, sharing no code with the package."""

import numpy as np

from sensorsite.models.paper.kernels import JITTER


def matern(xp, order, r):
    r = r * np.sqrt(order)
    return {1: 1.0, 3: 1 + r, 5: 1 + r + r * r / 3}[order] * xp.exp(-r)


def spatial(xp, params, a, b, order=3):
    squared = ((a[:, None, :] - b[None, :, :]) ** 2).sum(-1)
    return matern(xp, order, xp.sqrt(xp.maximum(squared, 1e-40)) / params["lengthscale"])


def temporal(xp, params, hours, short_order=1):
    lag = np.abs(hours[:, None] - hours[None, :])
    k = params["short_variance"] * matern(xp, short_order, lag / params["short_lengthscale"])
    if "diurnal_variance" in params:
        envelope = matern(xp, 3, lag / params["diurnal_lengthscale"])
        k = k + params["diurnal_variance"] * envelope * np.cos(2 * np.pi * lag / 24)
    return k


def blocks(xp, params, hours, xy, order=3, short_order=1):
    """K_uu, K_fu and the prior variance, over (time, place) pairs with time the slower index."""
    z, kt = params["points"], temporal(xp, params, hours, short_order)
    kzz = spatial(xp, params, z, z, order) + xp.diag(JITTER + params["sensor_variance"] / kt[0, 0])
    return xp.kron(kt, kzz), xp.kron(kt, spatial(xp, params, xy, z, order)), kt[0, 0]


def collapsed_bound(xp, params, values, hours, xy, **orders):
    """Titsias's bound over the values that are present."""
    kuu, kfu, prior = blocks(xp, params, hours, xy, **orders)
    present = np.isfinite(values).ravel()
    y, kfu = values.ravel()[present], kfu[present]
    noise = (params["noise"] * xp.ones(values.shape)).ravel()[present]
    q = kfu @ xp.linalg.solve(kuu, kfu.T)
    covariance = q + xp.diag(noise)
    fit = y @ xp.linalg.solve(covariance, y) + xp.linalg.slogdet(covariance)[1] + len(y) * np.log(2 * np.pi)
    return -0.5 * (fit + xp.sum((prior - xp.diag(q)) / noise))


def random_problem(seed, times=9, cells=8, sensors=3, uneven=False, diurnal=True):
    rng = np.random.default_rng(seed)
    hours = np.cumsum(rng.choice([0.5, 1.0, 3.0, 7.25, 400.0], times)) if uneven else np.arange(times) * 2.0
    params = {
        "lengthscale": rng.uniform(0.5, 2.5),
        "short_variance": rng.uniform(0.2, 2),
        "short_lengthscale": rng.uniform(1, 20),
        "noise": rng.uniform(0.02, 0.5),
        "points": rng.uniform(-1.5, 1.5, (sensors, 2)),
        "sensor_variance": rng.choice([0.0, 0.05], sensors),
    }
    if diurnal:
        params |= {"diurnal_variance": rng.uniform(0.2, 2), "diurnal_lengthscale": rng.uniform(5, 100)}
    params = {name: np.asarray(value) for name, value in params.items()}
    return params, rng.normal(size=(times, cells)), hours, rng.uniform(-1.5, 1.5, (cells, 2))
