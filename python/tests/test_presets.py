import pickle
from pathlib import Path

import pytest
from conftest import RATE, assert_same_bits, noise, rendered

import velour

TEXT = """input dry
output wet
param level = 1 in 0..4
param extra = 0 in 0..4
wet = dry * (level + 10 * extra)
preset "Loud" { set level = 2 }
preset "Synced" { set extra = beat / 1s }
preset "Broken" { set level = 9 }
"""


def gain(patch, **options):
    return patch.ir(RATE, 0.001, **options)[0]


def test_a_preset_replaces_all_values_and_can_be_changed_further():
    patch = velour.compile(TEXT, {"extra": 3})
    assert patch.presets == ["Loud", "Synced", "Broken"]
    loud = patch.with_params({"extra": 2}).with_preset("Loud")
    assert (gain(loud), loud.params["level"].value, gain(patch)) == (2, 2, 31)
    assert gain(loud.with_params({"extra": 1})) == 12
    assert gain(pickle.loads(pickle.dumps(patch)).with_preset("Loud")) == 2
    assert gain(pickle.loads(pickle.dumps(patch.with_preset("Synced"))), tempo=60) == 11


def test_an_example_sounds_as_on_the_command_line():
    patch, dry = velour.example("hall"), noise(2000, 2)
    Path("hall.vel").write_text(patch.text)
    expected = rendered("hall.vel", dry, "--preset", "Vocal", "--tail", "0.1s")
    assert_same_bits(patch.with_preset("Vocal").render(dry, RATE, tail=0.1), expected)


def test_a_patch_with_a_slow_design_takes_a_preset_too():
    text = velour.example("shoebox").text + 'param extra = 0\npreset "More" { set extra = 1 }\n'
    assert velour.compile(text).with_preset("More").params["extra"].value == 1


@pytest.mark.parametrize(("name", "words"), [("loud", "Loud"), ("Broken", "8:")])
def test_a_wrong_preset_is_a_located_error(name, words):
    with pytest.raises(velour.PatchError, match=words):
        velour.compile(TEXT).with_preset(name)
