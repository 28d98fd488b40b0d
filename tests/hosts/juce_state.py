"""JUCE keeps a plug-in's state in XML, six bits to a character and lowest bits first."""

import re
import struct

ALPHABET = b".ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+"
COMPONENT = re.compile(rb"<IComponent>(\d+)\.([^<]*)</IComponent>")


def component_of(state):
    size, text = COMPONENT.search(state).groups()
    bits = "".join(f"{ALPHABET.index(character):06b}" for character in reversed(text))
    return int(bits, 2).to_bytes(int(size), "little")


def with_component(state, component):
    number = int.from_bytes(component, "little")
    text = bytes(ALPHABET[number >> shift & 63] for shift in range(0, 8 * len(component), 6))
    xml = COMPONENT.sub(b"<IComponent>%d.%s</IComponent>" % (len(component), text), state[8:])
    return state[:4] + struct.pack("<I", len(xml) - 1) + xml
