"""The directivity of `shoebox`, against pyroomacoustics."""

import numpy as np
import pyroomacoustics as pra
from conftest import RATE
from pyroomacoustics.directivities import (
    CardioidFamily,
    DirectionVector,
    RealSphericalHarmonicsDirectivity,
)

import velour

SIZE, SOURCE, LISTENER = [8.6, 6.4, 2.3], [2.0, 3.1, 1.2], [5.5, 1.9, 1.5]
HERTZ = np.geomspace(300, 8000, 60)


def spectrum(samples, late=0):
    return np.exp(-2j * np.pi * np.outer(HERTZ, np.arange(len(samples)) - late) / RATE) @ samples


def own(arguments, channels):
    room = f"shoebox({SIZE} * 1m, {SOURCE} * 1m, {LISTENER} * 1m, 0.3, 5, {arguments})"
    patch = velour.compile(f"input x\noutput y: {channels}\ny = x -> convolve({room})")
    return [spectrum(channel) for channel in patch.ir(RATE).reshape(-1, channels).T]


def peer(source, listeners):
    pra.constants.set("rir_hpf_enable", False)
    room = pra.ShoeBox(SIZE, RATE, materials=pra.Material(0.3), max_order=5)
    room.add_source(SOURCE, directivity=source)
    for listener in listeners:
        room.add_microphone(LISTENER, directivity=listener)
    room.compute_rir()
    return [spectrum(each[0], pra.constants.get("frac_delay_length") // 2) for each in room.rir]


def pattern(share, azimuth, elevation):
    return CardioidFamily(DirectionVector(azimuth, 90 - elevation), p=share)


def assert_alike(mine, theirs):
    residual_db = 20 * np.log10(np.linalg.norm(mine - theirs) / np.linalg.norm(theirs))
    print(f"{residual_db:.1f} dB")
    assert residual_db < -50


def test_patterns_are_those_of_pyroomacoustics():
    arguments = 'source_pattern: "hypercardioid", source_facing: [70deg, -25deg]'
    arguments += ', pattern: "cardioid", facing: [-130deg, 40deg]'
    assert_alike(*own(arguments, 1), *peer(pattern(0.25, 70, -25), [pattern(0.5, -130, 40)]))


def test_ambisonic_channels_are_those_of_pyroomacoustics():
    harmonics = [(m, n) for n in range(4) for m in range(-n, n + 1)]
    theirs = peer(pattern(0.5, 200, 10), [RealSphericalHarmonicsDirectivity(*h) for h in harmonics])
    mine = own("ambisonics: 3, source_pattern: 0.5, source_facing: [200deg, 10deg]", 16)
    for (_, n), one, other in zip(harmonics, mine, theirs, strict=True):
        # Its harmonics are orthonormal, where AmbiX has SN3D's scale.
        assert_alike(one, other * np.sqrt(4 * np.pi / (2 * n + 1)))
