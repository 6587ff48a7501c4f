"""Prints synthetic-traffic.csv: 45 s of made-up speeds, with the waves of dense traffic."""

import math

#: Amplitude in m/s, period in s and phase: a slow stop-and-go wave, and two of the driver's own.
WAVES = ((2.2, 31.0, 1.9), (1.1, 11.0, 0.4), (0.35, 4.3, 2.6))


def speed(time):
    waves = (a * (math.sin(math.tau * time / t + phase) - math.sin(phase)) for a, t, phase in WAVES)
    return 25 + sum(waves)


def table():
    rows = [f"{time},{speed(time):.3f}" for time in range(46)]
    title = "# Synthetic and not measured: made by synthetic_traffic.py"
    return "\n".join([title, "time (s),speed (m/s)", *rows])


if __name__ == "__main__":
    print(table())
