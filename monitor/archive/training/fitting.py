"""Fits the two networks to examples."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

from kernels.rows import INPUT_LIMIT
from monitor.archive.training.augment import RECIPES
from monitor.archive.training.sampling import Examples
from monitor.base.results import Flags, Floats
from monitor.engine.decision.inputs import NAMES, NEEDS_BASELINE
from monitor.engine.decision.model import Weights

ICTAL, QUIET = "real seizure", "real quiet"
_QUIET_WEIGHT = 40.0
_DIGITS = 5
_FEWEST_ROWS = 12_000


@dataclass(frozen=True)
class Design:
    networks: int
    """They differ by chance alone, and their mean is one wider network."""
    units: int
    passes: int = 8
    penalty: float = 0.3
    noise: float = 0.3
    """Added to the standardised inputs, so that no network leans on a fine distinction."""


SEIZURE_DESIGN, HOOK_UP_DESIGN = Design(3, 32, noise=0.5), Design(1, 24, passes=6)


@dataclass(frozen=True)
class Fit:
    seizure: Weights
    hook_up: Weights


def fit(
    examples: Mapping[str, Examples], left_out: Collection[int], without: Collection[str]
) -> Fit | None:
    """Fit to everyone but `left_out`, on inputs whose subject is not in `without`.

    None if that leaves no seizure or no quiet signal.
    """
    kept = {
        kind: found[np.flatnonzero(~np.isin(found.people, list(left_out)).any(axis=1))]
        for kind, found in examples.items()
    }
    armed = {kind: found[found.armed] for kind, found in kept.items()}
    if not len(kept[ICTAL]) or not len(armed[QUIET]):
        return None
    columns = np.array([name.rpartition(":")[2] not in without for name in NAMES])
    with threadpool_limits(1):  # the matrices are small, and --jobs has the cores
        return Fit(
            _network(armed, columns, SEIZURE_DESIGN),
            _network(kept, columns & ~NEEDS_BASELINE, HOOK_UP_DESIGN),
        )


def _table(
    examples: Mapping[str, Examples], columns: Flags
) -> tuple[NDArray[np.float32], Flags, Floats]:
    kinds = {ICTAL: (True, 1.0), QUIET: (False, _QUIET_WEIGHT)}
    kinds |= {name: (recipe.is_seizure, recipe.weight) for name, recipe in RECIPES.items()}
    parts = [(found, *kinds[kind]) for kind, found in examples.items() if len(found)]
    return (
        np.concatenate([found.inputs[:, columns] for found, _, _ in parts], dtype=np.float32),
        np.concatenate([np.full(len(found), label) for found, label, _ in parts]),
        np.concatenate([found.weight * (total / found.weight.sum()) for found, _, total in parts]),
    )


def _network(examples: Mapping[str, Examples], columns: Flags, design: Design) -> Weights:
    inputs, labels, weight = _table(examples, columns)
    centre, spread = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), 1e-3)
    inputs = np.clip((inputs - centre) / spread, -INPUT_LIMIT, INPUT_LIMIT)
    weight = (weight / weight.mean()).astype(np.float32)
    if (copies := _FEWEST_ROWS // len(inputs)) > 1:  # or a pass would have too few steps
        inputs, labels, weight = (np.concatenate([a] * copies) for a in (inputs, labels, weight))
    rng = np.random.default_rng(0)
    noise = design.noise * rng.standard_normal(inputs.size + 1000, np.float32)
    hidden, output, bias = [], [], 0.0
    for seed in range(design.networks):
        network = MLPClassifier(
            (design.units,),
            alpha=design.penalty,
            batch_size=512,
            learning_rate_init=2e-3,
            random_state=np.random.RandomState(seed),
        )
        passes = []
        for _ in range(design.passes):
            noisy = inputs + noise[rng.integers(1000) :][: inputs.size].reshape(inputs.shape)
            network.partial_fit(noisy, labels, sample_weight=weight, classes=[False, True])
            passes.append([part.copy() for part in (*network.coefs_, *network.intercepts_)])
        # The mean of the later passes is steadier than the last.
        later = zip(*passes[len(passes) // 2 :], strict=True)
        into, out_of, into_bias, out_bias = (np.mean(part, axis=0) for part in later)
        hidden += [_rounded(unit) for unit in np.vstack([into, into_bias]).T]
        output += list(out_of[:, 0] / design.networks)
        bias += float(out_bias[0]) / design.networks
    return Weights(
        inputs=tuple(name for name, used in zip(NAMES, columns, strict=True) if used),
        centre=_rounded(centre),
        spread=_rounded(spread),
        hidden=tuple(hidden),
        output=_rounded(np.array([*output, bias])),
    )


def _rounded(values: NDArray[np.floating]) -> tuple[float, ...]:
    return tuple(round(value, _DIGITS) for value in values.tolist())
