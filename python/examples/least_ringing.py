"""Searches the delay times of an eight-line network for the least ringing, and plots the result."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import differential_evolution

import velour

network = velour.compile("""use std.reverb
input dry
output wet
param times = geometric(8, 20ms, 60ms)
wet = (dry -> fdn(times, 1s, hadamard(8)))[0]""")


def ringing(shares):
    # The lines always add up to 0.3 s, or the search would only make them longer.
    patch = network.with_params({"times": 0.3 * shares / shares.sum()})
    return velour.analyze(patch.ir(16000, length=1.0), 16000).channels[0].ringing


found = differential_evolution(ringing, [(1, 4)] * 8, popsize=4, maxiter=8, polish=False, rng=1)
drawn = [ringing(shares) for shares in np.random.default_rng(0).uniform(1, 4, (100, 8))]
print(f"ringing {found.fun:.2f}, where random times have {np.median(drawn):.2f}")
print("times in ms:", np.sort(300 * found.x / found.x.sum()).round(2))

plt.hist(drawn, 25, label="100 random sets of times")
plt.axvline(found.fun, color="red", label="the best that was found")
plt.legend().axes.set(xlabel="ringing", ylabel="networks")
plt.savefig("ringing.png")
