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

/// What `load_csv` makes of `text`, with these further arguments, and what is said of it.
fn loaded(text: &str, arguments: &str) -> (String, Outcome) {
    let sandbox = Sandbox::new();
    sandbox.write("m.csv", text);
    sandbox.write("p.vel", mono(&format!("param m = load_csv(\"m.csv\"{arguments})\nwet = dry")));
    let outcome = sandbox.ok("check p.vel --json");
    (outcome.json()["params"][0]["value"].as_str().unwrap().into(), outcome)
}

#[test]
fn the_other_numbers_tell_thousands_from_decimals() {
    for text in [
        "593,0.83\n\"1,153\",1.500\n",
        "593\t0.83\n1,153\t1.5\n",
        "593;0,83\n1.153;1,500\n",
        "593,00;0,83\n1.153,00;1,50\n",
        "593.0,0.83\n\"1,153.0\",1.5\n",
        "593;0,83\n1 153;1,5\n",
        "593 0,83\n1\u{202f}153 1,5\n",
        "593;0.83\n1'153;1.5\n",
    ] {
        let (value, said) = loaded(text, "");
        assert_eq!(value, "[[593, 0.83], [1153, 1.5]]", "{text}");
        said.never_says("could be");
    }
    assert_eq!(loaded("delay\n593.5\n1,153.5\n", "").0, "[593.5, 1153.5]");
    assert_eq!(loaded("1,153;2,250\n", "").0, "[1.153, 2.25]");
    assert_eq!(loaded("1.153,2.250\n", "").0, "[1.153, 2.25]");
    assert_eq!(loaded("593;1.153\n", ", decimal: \",\"").0, "[593, 1153]");
    assert_eq!(loaded("2.5\ninf\n", "").0, "[2.5, inf]");
}

#[test]
fn a_mark_that_nothing_explains_is_named() {
    for text in ["593,1\n\"1,153\",2\n", "593;1\n1.153;2\n", "593\t1\n1,153\t2\n"] {
        loaded(text, "").1.says("line 2, column 1").says("1.153 or 1153").says("decimal:");
    }
    let (value, said) = loaded("1,153\t2,250\n", "");
    assert_eq!(value, "[1.153, 2.25]");
    said.says("could be 1.153 or 1153");
}

#[test]
fn the_numbering_of_r_and_pandas_is_no_data() {
    for text in [
        "\"V1\" \"V2\" \"V 3\"\n\"1\" 0.6 0.8 1\n\"2\" 0.8 -0.6 2\n",
        "\"125\",\"250\",\"500\"\n\"7\",0.6,0.8,1\n\"9\",0.8,-0.6,2\n",
        "V1\tV2\tV3\n1\t0.6\t0.8\t1\n2\t0.8\t-0.6\t2\n",
        "\"1\" 0.6 0.8 1\n\"2\" 0.8 -0.6 2\n",
        "Unnamed: 0,a,b,c\n0,0.6,0.8,1\n1,0.8,-0.6,2\n",
    ] {
        assert_eq!(loaded(text, "").0, "[[0.6, 0.8, 1], [0.8, -0.6, 2]]", "{text}");
    }
    assert_eq!(loaded("0,1,2\n0.6,0.8,1.0\n", "").0, "[0.6, 0.8, 1]");
    loaded("0,1\n0.6,0.8\n0.8,-0.6\n", "").1.says("the header that pandas writes");
    let (value, said) = loaded("0,1\n1,0\n", "");
    assert_eq!(value, "[[0, 1], [1, 0]]");
    said.never_says("note");
    assert_eq!(loaded("Gains\n1,0.5\n2,0.25\n", "").0, "[[1, 0.5], [2, 0.25]]");
}
