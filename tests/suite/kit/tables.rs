//! Tables of numbers, as programs and spreadsheets save them.

use super::matrices::entries;
use crate::support::*;

#[test]
fn a_matrix_is_the_same_however_it_was_saved() {
    let sandbox = Sandbox::new();
    let utf16: Vec<u8> = "\u{feff}a\tb\r\n0,5\t-1\r\n2\t0,25\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for text in [
        &b"0.5,-1\n2,0.25"[..],
        b"   5.0000000e-01  -1.0000000e+00\n   2.0000000e+00   2.5000000e-01\n",
        b"# saved by NumPy\n5.0e-01 -1.0e+00\n2.0e+00 2.5e-01\n",
        b",0,1\n0,0.5,-1\n1,2,0.25\n",
        b"\xef\xbb\xbfleft,right\r\n0.5, -1\r\n2, 0.25\r\n\r\n",
        b"sep=;\r\ngauche;c\xf4t\xe9\r\n0,5;-1\r\n2;0,25\r\n;\r\n",
        b"\"0,5\",\"-1\"\r\"2\",\"0,25\"\r",
        b"0,5 -1\n2 0,25\n",
        b"My matrix\n\n,left,right\n,0.5,-1\n,2,0.25\n",
        b",0.5,-1\n,2,0.25\n",
        b"name,a,b\nfirst,0.5,-1,\nsecond,2,0.25,\n",
        b"5.0D-01 -1.0D+00\n2.0D+00 2.5D-01\n",
        &utf16,
        &utf16[2..],
    ] {
        sandbox.write("m.csv", text);
        assert_eq!(
            entries(&sandbox, "load_csv(\"m.csv\")", [2, 2]),
            [[0.5, -1.0], [2.0, 0.25]],
            "{}",
            String::from_utf8_lossy(text)
        );
    }
}

#[test]
fn a_row_or_a_column_is_a_list() {
    let sandbox = Sandbox::new();
    for text in ["1.5,2,3\n", "1.5\n2\n3\n", "delay\n1,5\n2,0\n3,0\n", "1,5;2;3", "1,5\n2\n3"] {
        sandbox.write("m.csv", text);
        assert_eq!(entries(&sandbox, "[load_csv(\"m.csv\")]", [1, 3]), [[1.5, 2.0, 3.0]], "{text}");
    }
}

#[test]
fn what_is_left_out_is_told() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono("wet = dry * total(load_csv(\"m.csv\"))"));
    sandbox.write("m.csv", "band,gain\nlow,0.5\nhigh,0.25\n");
    sandbox.ok("check p.vel").says("the heading before line 2 and the labels in the first column");
    sandbox.write("m.csv", "0.5\n\"\"\n0.25\n");
    sandbox.ok("check p.vel").says("1 row with no value, from line 2 on");
    sandbox.write("m.csv", "0.5\n0.25\n\n");
    sandbox.ok("check p.vel").never_says("note");
}

#[test]
fn faults_name_their_line() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono("wet = dry -> mix(load_csv(\"m.csv\"))"));
    for (text, message) in [
        ("1.0,2\n3\n4,5", "line 2 has 1 value"),
        ("1.0,2\n3,NaN\n", "line 2, column 2"),
        ("0,5\n0,25\n1,5\n", "one number or two"),
        ("1.0,2\n#N/A,3\n4,5\n", "line 2, column 1"),
        (",2.5\n1.5,3\n4,5\n", "line 1, column 1"),
        ("0.9+0.1i,0.5\n0.8+0.3i,0.1\n", "line 1, column 1: `0.9+0.1i` is not a real number"),
        (" (1e0+2e0j), (1e0+0e0j)\n (1e0+2e0j), (3e0-1e0j)\n", "line 1, column 1"),
        ("NaN,NaN\n1.0,2\n3,4\n", "line 1, column 1"),
        ("NA,1.0\nNA,2\n", "line 1, column 1"),
        ("", "no numbers"),
    ] {
        sandbox.write("m.csv", text);
        sandbox.fails(1, "check p.vel").says(message);
    }
}
