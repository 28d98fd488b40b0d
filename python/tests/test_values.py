"""`Patch.value`, with the functions and the readers of arrays against NumPy and SciPy."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg
from conftest import ECHO, command

import velour


def test_a_value_follows_the_params_and_is_what_the_command_gives() -> None:
    Path("echo.vel").write_text(ECHO)
    patch = velour.load("echo.vel", {"feedback": 0.25}).with_params({"time": 0.02})
    expression = "[time * sample_rate, feedback / 3] * orthogonal(2)"
    flags = ["--set", "time=20ms", "--set", "feedback=0.25", "--rate", 44100, "--json"]
    expected = json.loads(command("eval", "echo.vel", expression, *flags))["value"]
    assert patch.value(expression, 44100).tolist() == expected
    assert patch.with_params({"feedback": 1}).value("feedback") == 1
    assert patch.value("time") == 0.02 and patch.value("time > 0s") is True
    assert patch.value("{1kHz: inf}").tolist() == [[1000, np.inf]]
    assert [own.tolist() for own in patch.value("[[1], [2, 3]]")] == [[1], [2, 3]]
    with pytest.raises(velour.PatchError, match="did you mean `time`"):
        patch.value("tmie")


def test_a_stream_refuses_a_value_that_breaks_a_requirement_and_goes_on() -> None:
    patch = velour.compile(ECHO + 'require feedback < 1, "it would grow"')
    stream, untouched = patch.stream(48000), patch.stream(48000)
    for own in (stream, untouched):
        own.set("feedback", 0.9)
        own.process(np.ones(4800))
    with pytest.raises(velour.PatchError, match="it would grow"):
        stream.set("feedback", 1.5)
    assert np.array_equal(stream.process(np.ones(4800)), untouched.process(np.ones(4800)))


@pytest.mark.parametrize("size", [2, 7, 40])
def test_functions_are_those_of_numpy_and_scipy(size: int) -> None:
    random = np.random.default_rng(size)
    a, b = random.normal(size=(size, size)), random.normal(size=(size, 3))
    v, k = random.uniform(-1, 1, size), random.integers(-99, 99, size)
    values = {"a": a, "b": b, "v": v, "k": k}
    patch = velour.compile(ECHO + "\n".join(f"let {n} = {x.tolist()}" for n, x in values.items()))
    for expression, expected in {
        "inv(a)": np.linalg.inv(a),
        "solve(a, b)": np.linalg.solve(a, b),
        "solve(a, v)": np.linalg.solve(a, v),
        "expm(a / 50)": scipy.linalg.expm(a / 50),
        "expm(9 * a)": scipy.linalg.expm(9 * a),
        "product(a, v)": a @ v,
        "product(v, b)": v @ b,
        "kron(b, a)": np.kron(b, a),
        "kron(v, b)": np.kron(v, b),
        "kron(v, k)": np.kron(v, k),
        "diag(v, 1)": np.diag(v, 1),
        "diag(b, -1)": np.diag(b, -1),
        "concat([a, a, a])": np.concatenate([a, a, a]),
        "concat(a, b, axis: 1)": np.concatenate([a, b], axis=1),
        "sort(b)": np.sort(b),
        "cumsum(b)": np.cumsum(b),
        "cumsum(b, 0)": np.cumsum(b, 0),
        "mean(b)": np.mean(b),
        "mean(b, 1)": np.mean(b, 1),
        "sign(k)": np.sign(k),
        "gcd(k, 60)": np.gcd(k, 60),
        "[asin(v), acos(v)]": np.degrees([np.arcsin(v), np.arccos(v)]),
        "atan2(v, k)": np.degrees(np.arctan2(v, k)),
        "[log2(v + 1), log10(v + 1)]": np.array([np.log2(v + 1), np.log10(v + 1)]),
    }.items():
        own = patch.value(expression)
        assert np.shape(own) == np.shape(expected), expression
        assert np.abs(own - expected).max() <= 1e-11 * np.abs(expected).max(), expression


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4", "i1", ">i2", "<i4", "<i8", "u1", "<u4"])
def test_arrays_are_read_in_any_order_type_and_container(dtype: str) -> None:
    for shape in [(5,), (3, 5), (2, 3, 4)]:
        low = 0 if "u" in dtype else -100
        array = np.random.default_rng(0).uniform(low, 100, shape).astype(dtype)
        np.save("c.npy", array)
        np.save("f.npy", np.asfortranarray(array))
        np.savez_compressed("z.npz", array=array, other=1)
        scipy.io.savemat("plain.mat", {"array": array, "note": "text"})
        scipy.io.savemat("packed.mat", {"s": {"array": array, "n": 1}}, do_compression=True)
        for name in ["c.npy", "f.npy", "z.npz", "plain.mat", "packed.mat"]:
            assert np.array_equal(velour.compile(ECHO).value(f'load_csv("{name}")'), array), name


def test_a_variable_is_named_or_the_ambiguity_is() -> None:
    room = np.random.default_rng(0).normal(size=(90, 2)).astype(np.float32)
    scipy.io.savemat("r.mat", {"tall": room, "wide": room.T, "z": [1j, 2], "fs": 48000})
    patch = velour.compile(ECHO)
    for name in ["tall", "wide"]:
        assert np.array_equal(patch.value(f'load("r.mat", variable: "{name}")'), room)
    with pytest.warns(velour.VelourNote):
        assert patch.value('duration(load("r.mat", "tall"))', 8000) == 90 / 48000
    with pytest.warns(velour.VelourNote):
        assert patch.value('duration(load("r.mat", "tall", rate: 9kHz))') == 0.01
    for arguments, message in [
        ("", r"several variables: `tall` \(90 × 2\), `wide`"),
        (', "tal"', "no variable `tal`"),
        (', "z"', "complex numbers"),
    ]:
        with pytest.raises(velour.PatchError, match=message):
            patch.value(f'load("r.mat"{arguments})')


def test_a_damaged_file_gives_numbers_or_an_error() -> None:
    random, array = np.random.default_rng(0), np.arange(12.0).reshape(3, 4)
    np.save("a.npy", array)
    np.savez("a.npz", array=array)
    scipy.io.savemat("a.mat", {"s": {"array": array, "note": "text"}})
    scipy.io.savemat("b.mat", {"array": array}, do_compression=True)
    patch, refused = velour.compile(ECHO), 0
    for path in sorted(Path().iterdir()):
        whole = np.fromfile(path, np.uint8)
        for turn in range(150):
            damaged = whole[: random.integers(1, len(whole))] if turn < 30 else whole.copy()
            damaged[random.integers(len(damaged))] ^= 0 if turn < 30 else 255
            damaged.tofile(f"damaged{path.suffix}")
            try:
                assert np.isfinite(patch.value(f'load_csv("damaged{path.suffix}")')).all()
            except velour.PatchError:
                refused += 1
    assert refused >= 120
