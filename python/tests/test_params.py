"""Values, arrays and files go into a patch, and travel with it."""

import copy
import multiprocessing
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from conftest import ECHO, RATE, ROOT, assert_same_bits, noise, room

import velour

CONVOLVER = 'input x\noutput y\nparam response = load("none.wav")\ny = x -> convolve(response)'


def test_params_are_listed_and_a_patch_never_changes():
    patch = velour.compile(ECHO)
    other = patch.with_params({"time": np.float32(0.0625)})
    expected = velour.Param("time", "10ms", 0.01, (0.001, 0.1), [], "Between <echoes>.")
    assert list(patch.params) == ["time", "feedback"] and patch.params["time"] == expected
    assert other.ir(RATE).argmax() == 3000 and patch.ir(RATE).argmax() == 480
    assert (patch.inputs, patch.outputs, patch.rate) == ({"dry": 1}, {"wet": 1}, None)


def test_numbers_have_the_params_own_unit():
    patch = velour.compile("""input x
        output y
        param level = 0dB
        param wait = 1smp
        param flip = false
        param kind = "a" in ["a", "b"]
        param times = 1 in [1, 4]
        param t60 = 1s
        let sign = if flip { -1 } else { 1 } * if kind == "a" { 1 } else { 3 }
        y = x -> gain(level) -> delay(wait) -> absorb(1s, t60) * sign * times""")
    values = {"level": -20, "wait": 2, "flip": np.True_, "kind": 1, "times": 4, "t60": np.inf}
    assert patch.with_params(values).ir(RATE, 3 / RATE) == pytest.approx([0, 0, -1.2])


def test_lists_and_matrices_go_in_whole_and_together():
    text = """input x
        output y: 3
        param times = [1ms, 2ms]
        param matrix = [[1, 0], [0, 1], [1, 1]]
        y = x -> delay(times) -> mix(matrix)"""
    matrix, frames = np.asfortranarray(noise(3, 4)), np.array([5, 9, 2, 7])
    values = {"times": frames / RATE, "matrix": matrix}
    for patch in [velour.compile(text, values), velour.compile(text).with_params(values)]:
        assert_same_bits(patch.ir(RATE, 0.01)[frames].T.copy(), matrix.astype("f4", order="C"))


def test_a_response_goes_in_as_an_array():
    first, second, dry = noise(3000, seed=1), noise(500, seed=2), noise(2000)
    patch = velour.compile(CONVOLVER, {"response": (first, RATE)})
    other = patch.with_params({"response": (second, RATE)})
    stream = patch.stream(RATE)
    stream.set("response", (second, RATE))
    stream.reset()
    for wet, response in [
        (patch.render(dry, RATE, tail=0), first),
        (other.render(dry, RATE, tail=0), second),
        (pickle.loads(pickle.dumps(other)).render(dry, RATE, tail=0), second),
        (stream.process(dry), second),
    ]:
        assert wet == pytest.approx(np.convolve(dry, response)[:2000], abs=1e-4)
    assert list(Path().iterdir()) == []
    assert len(pickle.dumps(other)) < 4 * len(first)
    with pytest.raises(velour.PatchError, match=r"\(samples, rate\)"):
        patch.with_params({"response": first})


def patch_with_files():
    Path("work/lib").mkdir(parents=True)
    soundfile.write("work/room.wav", room(0.2, 0.3), RATE, "FLOAT")
    Path("work/gains.csv").write_text("0.5\n")
    Path("work/lib/tank.vel").write_text(
        'block tank(x) { return x -> convolve(load("../room.wav")) }'
    )
    Path("work/p.vel").write_text(
        'use "lib/tank.vel"\ninput x\noutput y\nparam wait = 1ms\n'
        'y = x -> delay(wait) -> tank() * total(load_csv("gains.csv"))'
    )
    patch = velour.load("work/p.vel", {"wait": 0.002})
    response = patch.ir(RATE)
    shutil.rmtree("work")
    return patch, response


def test_a_patch_outlives_its_files_in_any_form():
    patch, response = patch_with_files()
    patch.pack("p.velpack")
    copies = [patch, pickle.loads(pickle.dumps(patch)), copy.deepcopy(patch)]
    with pytest.warns(velour.VelourNote, match="as its default"):
        unpacked = patch.unpack("again")
    for other in [*copies, velour.load("p.velpack"), velour.load(unpacked)]:
        assert_same_bits(other.ir(RATE), response)
        sooner = other.with_params({"wait": 0}).ir(RATE)
        assert sooner[:999] == pytest.approx(response[96:1095], abs=1e-6)


def test_text_takes_the_files_that_it_names_along():
    soundfile.write("room.wav", room(0.1, 0.1), RATE, "FLOAT")
    patch = velour.compile(
        f'input x\noutput y\ny = x -> convolve(load("{Path("room.wav").resolve()}"))'
    )
    Path("room.wav").unlink()
    assert_same_bits(pickle.loads(pickle.dumps(patch)).ir(RATE), patch.ir(RATE))
    assert patch.unpack("again").name == "patch.vel"


def test_what_was_read_stays_and_what_is_named_again_is_read_again(monkeypatch):
    def write(name, gain):
        soundfile.write(name, [gain, 0.0], RATE, "FLOAT")

    def gains(patch):
        return [one.ir(RATE)[0] for one in (patch, pickle.loads(pickle.dumps(patch)))]

    Path("p.vel").write_text(CONVOLVER + ' -> convolve(load("fixed.wav"))')
    write("fixed.wav", 0.5)
    write("own.wav", 0.25)
    patch = velour.load("p.vel", {"response": Path("own.wav")})
    stream = patch.stream(RATE)
    write("fixed.wav", 0.9)
    for gain in [0.75, 1.0]:
        write("own.wav", gain)
        again = patch.with_params({"response": "own.wav"})
        stream.set("response", "own.wav")
        stream.reset()
        assert gains(again) == [gain / 2] * 2 and stream.process([1.0])[0] == gain / 2
    Path("own.wav").unlink()
    monkeypatch.chdir("..")
    assert gains(patch) == [0.125] * 2 and gains(again) == [0.5] * 2
    assert gains(patch.with_params({"response": ([2.0], RATE)})) == [1.0] * 2


def test_a_number_keeps_the_declared_unit_and_can_replace_a_default_that_fails():
    patch = velour.compile("input x\noutput y\nparam wait = 1ms\ny = x -> delay(wait)")
    assert patch.with_params({"wait": "9smp"}).with_params({"wait": 0.01}).ir(RATE).argmax() == 480
    text = "input x\noutput y\nparam n = 3\ny = x * hadamard(n)[0][0]"
    assert velour.compile(text, {"n": 4}).ir(RATE)[0] == 0.5


def figure_of(patch):
    return velour.analyze(patch, RATE).channels[0].mid_t30_s


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_get_patches_and_give_back_errors(method):
    patch, _ = patch_with_files()
    # The parent's own threads are running by the time that it forks.
    expected = figure_of(patch)
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map_async(figure_of, [patch] * 3).get(60) == [expected] * 3
        with pytest.raises(velour.PatchError) as caught:
            pool.apply_async(velour.compile, ["input x\noutput y\ny = z"]).get(60)
    assert (caught.value.line, caught.value.column) == (3, 5)


def test_a_pickle_is_a_bundle_and_a_rate_so_old_ones_open():
    bundle = (ROOT / "tests/fixtures/version-1.velpack").read_bytes()
    stored = b"\x80\x03cvelour._patch\n_unpickle\nB" + len(bundle).to_bytes(4, "little") + bundle
    patch = pickle.loads(stored + b"M\x80\xbb\x86R.")
    assert patch.outputs and pickle.dumps(patch, 3).startswith(stored[:26])


def test_each_element_of_a_list_keeps_its_unit():
    patch = velour.compile("input x\noutput y: 2\nparam t = [10smp, 1ms]\ny = x -> delay(t)")
    assert patch.with_params({"t": [20, 0.002]}).ir(RATE).argmax(0).tolist() == [20, 96]
    with pytest.raises(velour.PatchError, match="mixes units"):
        patch.with_params({"t": 20})
    from_zero = velour.compile("input x\noutput y: 2\nparam t = [0smp, 9smp]\ny = x -> delay(t)")
    assert from_zero.with_params({"t": [3, 5]}).ir(RATE).argmax(0).tolist() == [3, 5]


@pytest.mark.filterwarnings("error")
def test_float32_reaches_the_ends_of_a_range():
    patch = velour.compile("input x\noutput y: 2\nparam g = [0.2, 0.2] in 0.1..0.3\ny = x * g")
    ends = np.clip(np.array([0, 1], np.float32), 0.1, 0.3)
    for value in [ends, ends.tolist()]:
        assert_same_bits(patch.with_params({"g": value}).ir(RATE)[0], ends)
    assert_same_bits(patch.render(np.ones(9), RATE, automate={"g": [(0, ends)]})[0], ends)
    with pytest.raises(velour.PatchError, match="not 0.300001"):
        patch.with_params({"g": [0.2, 0.300001]})


def test_an_envelope_can_reach_inf():
    patch = velour.compile("input x\noutput y\nparam t = 1s in 1s..inf\ny = x * (1s / t)")
    as_points, as_text = (
        patch.render(np.ones(RATE), RATE, automate={"t": envelope})
        for envelope in [[(0, 2), (0.5, np.inf)], "{0s: 2s, 0.5s: inf}"]
    )
    assert_same_bits(as_points, as_text)


def test_a_streams_last_block_can_have_fewer_frames_than_channels():
    stream, dry = velour.compile("input x\noutput y\ny = x").stream(RATE), noise(9, 2)
    with pytest.warns(velour.VelourNote, match="averaged"):
        wet = np.concatenate([stream.process(block) for block in [dry[:8], dry[8:], dry[9:]]])
    assert wet.ravel() == pytest.approx(dry.mean(1), abs=1e-6)


def test_numbers_for_prime_times_are_seconds():
    text = "input x\noutput y\nparam t = primes(2, 23ms, 71ms)\ny = x -> delay(t) -> sum()"
    response = velour.compile(text).with_params({"t": [0.02, 0.05]}).ir(48000)
    assert np.flatnonzero(response).tolist() == [960, 2400]
