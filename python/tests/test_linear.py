"""Linear analysis, against NumPy and SciPy."""

import json

import numpy as np
import pytest
from conftest import ECHO, RATE
from scipy import signal

import velour

FREQS = np.random.default_rng(0).uniform(0, RATE / 2, 300)


def network(lengths, matrix, inputs=None, outputs=None):
    inputs = np.ones((len(lengths), 1)) if inputs is None else inputs
    outputs = np.ones((1, len(lengths))) if outputs is None else outputs
    m, a, b, c = (
        json.dumps(np.asarray(own).tolist()) for own in (lengths, matrix, inputs, outputs)
    )
    return velour.compile(f"""input dry: {inputs.shape[1]}
        output wet: {len(outputs)}
        lines = (dry -> mix({b}) + lines -> mix({a})) -> delay({m} * 1smp)
        wet = lines -> mix({c})""")


def state_matrix(lengths, matrix):
    ends = np.cumsum(lengths)
    states = np.eye(ends[-1], k=-1)
    states[ends - lengths] = 0
    states[np.ix_(ends - lengths, ends - 1)] = matrix
    return states


def error_db(own, expected):
    return 20 * np.log10(np.abs(own - expected).max() / np.abs(expected).max() + 1e-30)


def test_the_response_of_a_network_is_that_of_a_direct_solve():
    rng = np.random.default_rng(1)
    lengths, matrix = rng.integers(500, 5000, 8), 0.97 * np.linalg.qr(rng.normal(size=(8, 8)))[0]
    inputs, outputs = rng.normal(size=(8, 2)), rng.normal(size=(3, 8))
    delays = np.exp(2j * np.pi * np.outer(FREQS, lengths) / RATE)[:, :, None] * np.eye(8)
    own = network(lengths, matrix, inputs, outputs).frequency_response(FREQS, RATE)
    assert own.shape == (300, 3, 2) and own.dtype == np.complex128
    assert error_db(own, outputs @ np.linalg.solve(delays - matrix, inputs)) < -200


def test_filters_have_the_response_and_the_group_delay_that_scipy_gives():
    sos = signal.ellip(6, 1, 60, 300, fs=RATE, output="sos")
    patch = velour.compile(f"input dry\noutput wet\nwet = dry -> sos({json.dumps(sos.tolist())})")
    freqs = np.geomspace(10, 280, 50)
    expected = signal.freqz_sos(sos, freqs, fs=RATE)[1]
    assert error_db(patch.frequency_response(freqs, RATE)[:, 0, 0], expected) < -180
    samples = sum(signal.group_delay((row[:3], row[3:]), freqs, fs=RATE)[1] for row in sos)
    assert error_db(patch.group_delay(freqs, RATE)[:, 0, 0], samples / RATE) < -80


def test_verdicts_and_poles_are_those_of_the_state_matrix():
    rng, verdicts = np.random.default_rng(2), []
    for trial in range(120):
        size = rng.integers(2, 7)
        lengths, matrix = rng.integers(1, 30, size), rng.normal(size=(size, size))
        if trial % 4 == 1:
            matrix[rng.random((size, size)) < 0.4] = 0
        elif trial % 4 == 2:
            matrix = np.outer(matrix[0], matrix[1])
        matrix *= rng.uniform(0.4, 1) / max(np.abs(np.linalg.eigvals(matrix)).max(), 0.1)
        patch, poles = network(lengths, matrix), np.linalg.eigvals(state_matrix(lengths, matrix))
        verdicts.append(patch.stability(RATE))
        assert verdicts[-1] == ("stable" if np.abs(poles).max() < 1 else "unstable")
        if trial % 4 == 0:
            own = patch.modes(RATE).poles
            assert len(own) == len(poles)
            assert np.abs(own[:, None] - poles).min(axis=0).max() < 1e-9
    assert 20 < verdicts.count("stable") < 100


def test_the_modes_of_several_channels_add_up_to_the_render():
    rng = np.random.default_rng(3)
    matrix = 0.9 * np.linalg.qr(rng.normal(size=(4, 4)))[0]
    patch = network([101, 173, 257, 331], matrix, rng.normal(size=(4, 2)), rng.normal(size=(3, 4)))
    modes, rendered = patch.modes(RATE), patch.ir(RATE, 0.05, each_input=True)
    assert modes.residues.shape == (862, 3, 2)
    summed = np.tensordot(modes.poles ** np.arange(len(rendered))[:, None], modes.residues, 1)
    summed[: len(modes.direct)] += modes.direct
    assert error_db(summed, rendered.reshape(-1, 2, 3).transpose(0, 2, 1)) < -120
    assert modes.t60 == pytest.approx(-3 / np.log10(np.abs(modes.poles)) / RATE)
    assert modes.frequencies.max() <= RATE / 2 and "862 poles" in repr(modes)


def test_the_gradient_is_that_of_finite_differences():
    patch = velour.compile("""input dry: 2
        output wet: 2
        param matrix = rotation(30deg)
        param gains = [0.5, 0]
        param cutoff = 3kHz in 1kHz..3kHz
        param time = 1.234ms
        param decay = 0.2s
        let times = time * [1, 1.7]
        lines = (dry + lines -> mix(matrix)) -> delay(times, interp: "cubic")
            -> lowpass(cutoff) -> absorb(times, t60: decay)
        wet = lines * gains + lines[[1, 0]]""")
    turn = np.array([[np.cos(0.5), -np.sin(0.5)], [np.sin(0.5), np.cos(0.5)]])
    values = {"matrix": turn, "gains": [0.5, 0], "cutoff": 3000, "time": 1.234e-3, "decay": 0.2}
    patch, freqs = patch.with_params(values), FREQS / 8
    for name, own in patch.frequency_response_gradient(freqs, RATE, list(values)).items():
        value = np.array(values[name], float)
        assert own.shape == (300, 2, 2, *value.shape)
        for index in np.ndindex(value.shape):
            step = np.zeros_like(value)
            # A delay's time is rounded to a millionth of a sample, and `cutoff` is at its limit.
            step[index] = (1e-4 if name == "time" else 1e-7) * np.abs(value).max()
            ends = value + step * (name == "time"), value - step
            high, low = (
                patch.with_params({name: end}).frequency_response(freqs, RATE) for end in ends
            )
            expected = (high - low) / (ends[0] - ends[1])[index]
            assert error_db(own[(..., *index)], expected) < (-60 if name == "time" else -80), name


def test_what_has_no_transfer_function_is_pointed_at():
    patch = velour.compile(ECHO.replace("delay(time)", "delay(time) -> tanh()"))
    for call in (lambda: patch.frequency_response([100], RATE), lambda: patch.modes(RATE)):
        with pytest.raises(velour.PatchError, match="`tanh` is nonlinear") as caught:
            call()
        assert caught.value.line == 5
    assert patch.stability(RATE) == "unknown"
    with pytest.raises(velour.Error, match="finite"):
        velour.compile(ECHO).frequency_response([np.nan], RATE)
    assert velour.compile(ECHO).frequency_response([], RATE).shape == (0, 1, 1)
