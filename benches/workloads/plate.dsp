// plate.vel for Faust, at 48 kHz. Lengths are samples at 29,761 Hz.
import("stdfaust.lib");
scale = 48000 / 29761;
length(n) = int(n * scale + 0.5);
decay = pow(10, -3 * 21589 / 4 / 29761 / (2.5 - 0.13));
smear = min(max(decay + 0.15, 0.25), 0.5);
onepole(p) = *(1 - pow(p, 1 / scale)) : fi.pole(pow(p, 1 / scale));

// What enters the line of an allpass, and what leaves it. `~` holds one sample of each loop.
ring(line, g, x) = entering, (entering' : line) with { entering = x : + ~ (line : *(g)); };
allpass(line, g) = ring(line, g) : *(0 - g), _ : +;
fixed(n) = @(length(n) - 1);
moving(n, wobble, x) = ((twist * f + curve) * f + slope) * f + at(0)
with {
    offset = ma.frac(n * scale) + 8 * scale * wobble;
    whole = int(offset + 14) : min(28) : max(0);
    f = offset + 14 - whole;
    at(k) = x @ (int(n * scale) - 15 + whole + k);
    curve = 0.5 * (at(1) + at(-1)) - at(0);
    twist = (at(2) - at(-1)) / 6 + 0.5 * (at(0) - at(1));
    slope = at(1) - at(0) - curve - twist;
};

half(a, b, c, wobble, y) = first, second, held + smear * second
with {
    first = y : allpass(moving(a, wobble), 0.7);
    both = first @ length(b) : onepole(0.0005) : *(decay) : ring(fixed(c), 0 - smear);
    second = both : _, !;
    held = both : !, _;
};
// The cheapest oscillator that does not drift. Its cosine is half a sample early.
turn = 2 * ma.PI / 48000;
circle = step ~ (_, _) with { step(s, c) = next, c + (1 - 1') - turn * next with { next = s + turn * c; }; };
sine = circle : _, !;
cosine = circle : *(turn / 2), _ : +;
tank(x, l1, l2, l3, r1, r2, r3) =
    half(672, 4453, 1800, sine, x + decay * (r3 : fixed(3163))),
    half(908, 4217, 2656, cosine, x + decay * (l3 : fixed(3720)));
side(a1, a2, a3, o1, o2, o3, p1, p2, p3, p4, p5, p6, p7) = 0.6 * (
    a1 @ length(p1) + a1 @ length(p2) - a2 @ length(p3) + a3 @ length(p4)
    - o1 @ length(p5) - o2 @ length(p6) - o3 @ length(p7));
sides(l1, l2, l3, r1, r2, r3) =
    side(r1, r2, r3, l1, l2, l3, 266, 2974, 1913, 1996, 1990, 187, 1066),
    side(l1, l2, l3, r1, r2, r3, 353, 3627, 1228, 2673, 2111, 335, 121);

smeared = onepole(0.0005) : allpass(fixed(142), -0.75) : allpass(fixed(107), -0.75)
    : allpass(fixed(379), -0.625) : allpass(fixed(277), -0.625);
process(x) = tank(smeared(x)) ~ si.bus(6) : sides;
