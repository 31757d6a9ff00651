"""Write simulated-load.csv: the valleys and peaks of an oscillator that bursts."""

from pathlib import Path

import jax
import numpy as np

import jaxfatigue as jf

signal = jf.IntermittentOscillator(modulus=20.0).sample(jax.random.key(0), (160_000,))
record = jf.LoadRecord.of(signal)
reversals = np.stack([record.valleys, record.peaks], axis=1).ravel()
path = Path(__file__).with_name("simulated-load.csv")
np.savetxt(path, reversals, "%.0f", header="Stress [MPa]", comments="")
