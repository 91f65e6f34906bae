//! Constellation tables, as people write them.

use crate::shell::*;

fn shell_with(table: &str) -> Shell {
    let shell = Shell::new();
    shell.write("table", table);
    shell
}

/// The symbols of every message of a code with eight bits in a frame.
fn encode(table: &str) -> Outcome {
    let messages: Vec<u8> = (0..16).map(|message| message << 4).collect();
    shell_with(table).pipe("encode paper-n2 --constellation table", messages)
}

#[test]
fn any_clear_layout_gives_the_same_points() {
    let messages: Vec<u8> = (0..16).map(|message| message << 4).collect();
    let points = [[0.5, 1.25], [-0.5, 1.25], [2.0, -1.0], [-0.5, -3.0]];
    let symbols = |word: u8| [6, 4, 2, 0].map(|shift| points[usize::from(word >> shift & 3)]);
    let words = Shell::new().pipe("encode paper-n2", messages).ok();
    let expected: Vec<f32> = words.into_iter().flat_map(symbols).flatten().collect();
    for table in [
        "0.5 1.25\n-0.5 1.25\n2 -1\n-0.5 -3\n",
        "I,Q\r\n0.5,1.25 # first\r\n-0.5,1.25\r\n2,-1\r\n-0.5,-3",
        "0,5;1,25\n-0,5;1,25\n2;-1\n-0,5;-3\n",
        "0,5\t1,25\n-0,5\t1,25\n2\t-1\n-5,0e-1\t-3\n",
        "[[0.5, 1.25], [-0.5, 1.25], [2, -1], [-0.5, -3]]",
        "[0.5 1.25; -0.5 1.25; 2 -1; -0.5 -3]",
        "0.5 1.25 -0.5 1.25 2 -1 -0.5 -3",
    ] {
        assert!(encode(table).ok() == f32_bytes(&expected), "{table}");
    }
    assert_eq!(encode("1,2\n3,4\n").ok(), encode("1 2\n3 4\n").ok());
}

#[test]
fn a_layout_with_two_meanings_is_refused() {
    for (table, cause) in [
        ("", "no numbers"),
        ("-3\n-1\n3\n1\n", "one column"),
        ("-3 -1 3 1\n", "one column or row"),
        ("-3,-1,3,1", "one column or row"),
        ("1 -1 1 -1\n1 1 -1 -1\n", "two rows"),
        ("0,5;1,25;-0,5;1,25", "decimal marks"),
    ] {
        encode(table).said(2, cause);
    }
    let decode = "decode paper-n2 --llr cf32 --constellation table --decimal";
    let shell = shell_with("-1,5\n-0,5\n1,5\n0,25\n");
    shell.run(&format!("{decode} comma")).said(2, "one column");
    shell.run(&format!("{decode} point")).ok();
    shell_with("1.5 0\n-1.5 0\n").run(&format!("{decode} comma")).ok();
}
