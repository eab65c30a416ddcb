"""Textbook formulas that share nothing with MetPy. Temperatures are in °C, and pressures in Pa."""

import numpy as np


def saturation(celsius):
    """Buck (1996), over liquid water."""
    return 611.21 * np.exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))


def vapour(mixing_ratio, pressure):
    return pressure * mixing_ratio / (0.622 + mixing_ratio)


def dew_point(vapour_pressure):
    grid = np.linspace(-60, 60, 12001)
    return np.interp(vapour_pressure, saturation(grid), grid)


def heat_index(celsius, rh):
    """The US National Weather Service's: Steadman's simple form, and above it Rothfusz's with its two corrections."""
    t = 1.8 * celsius + 32
    simple = 0.5 * (t + 61 + 1.2 * (t - 68) + 0.094 * rh)
    by_power = [[-42.379, 10.14333127, -0.05481717], [2.04901523, -0.22475541, 0.00085282]]
    full = np.polynomial.polynomial.polyval2d(t, rh, [*by_power, [-0.00683783, 0.00122874, -0.00000199]])
    full -= ((rh < 13) & (t >= 80) & (t <= 112)) * (13 - rh) / 4 * np.sqrt(np.maximum(17 - abs(t - 95), 0) / 17)
    full += ((rh > 85) & (t >= 80) & (t <= 87)) * (rh - 85) / 10 * (87 - t) / 5
    return (np.where(t <= 40, t, np.where(simple < 79, simple, full)) - 32) / 1.8
