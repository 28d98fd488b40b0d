"""`velour.optimize`."""

import pickle
from pathlib import Path

import pytest
from conftest import RATE, command, room

import velour

PATCH = """use std.reverb
input dry
output wet
param decay = {250Hz: 0.5s, 4kHz: 0.5s} in 0.1s..0.9s
param trim = 0dB in -40dB..20dB
wet = (dry -> fdn(primes(8, 9ms, 31ms), decay, hadamard(8)))[0] -> gain(trim)

test "brief" {
    expect t30(250Hz) == 0.8s within 3%
    expect t30(4kHz) == 0.3s within 3%
}
"""


def test_it_gives_the_text_that_the_command_writes():
    Path("p.vel").write_text(PATCH)
    command("optimize", "p.vel", "--vary", "decay,trim", "--test", "brief", "-o", "o.vel")
    found = velour.optimize(velour.load("p.vel"), vary=["decay", "trim"], test="brief")
    assert found.tests_met and [aim.met for aim in found.aims] == [True, True]
    assert pickle.loads(pickle.dumps(found.patch)).text == Path("o.vel").read_text() != PATCH
    assert found.aims[1].after == pytest.approx(0.3, rel=0.03)


def test_a_room_that_is_too_long_takes_a_param_to_its_limit():
    patch = velour.compile(PATCH, {"trim": -3})
    found = velour.optimize(patch, "decay", like=(room(1.5, 2, 24000), 24000))
    assert found.at_limit == ["decay"] and not found.aims[0].met and "not met" in found.report
    assert found.patch.params["trim"].value == -3


def test_mistakes_are_named():
    patch = velour.compile(PATCH)
    with pytest.raises(velour.Error, match="nothing to aim at"):
        velour.optimize(patch, ["decay"])
    with pytest.raises(TypeError, match="samples, rate"):
        velour.optimize(patch, ["decay"], like=room(1, 1, RATE))
