use crate::support::*;
use proptest::prelude::{any, proptest};
use qcpolar::{Code, Error};

const FILE: &str =
    "format = 1\nstages = 2\nlifting = 2\nfrozen = \"1100\" # flags\nshifts = [[0, 0], [-1, 1]]\n";

#[test]
fn each_fault_names_its_field() {
    let cases = [
        ("format = 1", "format = 3\nfuture = 1", "format"),
        ("format = 1", "", "format"),
        ("stages = 2", "stages = 0", "stages"),
        ("stages = 2", "stages = 17", "stages"),
        ("stages = 2", "stages = 2.5", "stages"),
        ("lifting = 2", "lifting = 0", "lifting"),
        ("lifting = 2", "lifting = -2", "lifting"),
        ("lifting = 2", "lifting = 1048577", "lifting"),
        ("lifting = 2", "lifting = 9223372036854775807", "lifting"),
        ("1100", "110", "frozen"),
        ("1100", "1111", "frozen"),
        ("1100", "1120", "frozen"),
        ("[0, 0], ", "", "shifts"),
        ("[0, 0]", "[0]", "shifts"),
        ("[0, 0]", "[0, 2]", "shifts"),
        ("[0, 0]", "[0, -2]", "shifts"),
        ("[0, 0]", "[0, 4294967296]", "shifts"),
        ("# flags", "\nliftng = 2", "liftng"),
        ("# flags", "\npunctured = 5", "punctured"),
        ("# flags", "\nshortened = 1", "shortened"),
        ("# flags", "\nname = \"a\\u001b[2J\"", "name"),
        ("# flags", "\ncrc = \"crc16\"", "crc"),
        ("# flags", "\ncrc = \"crc32\"", "payload_bytes"),
        ("# flags", "\ncrc = \"crc32\"\npayload_bytes = 9223372036854775807", "payload_bytes"),
        ("1]]", "1]", "file"),
    ];
    for (from, to, expected) in cases {
        let error = Code::from_toml(FILE.replace(from, to)).unwrap_err();
        assert!(
            matches!(&error, Error::InvalidCode { field, .. } if field == expected),
            "{to}: {error}"
        );
    }
}

#[test]
fn resaved_and_retyped_files_give_the_same_code() {
    let retyped = [
        (", ", "\t"),
        (", ", ";"),
        (", ", " "),
        ("\"1100\"", "[1, 1, 0, 0]"),
        ("\"1100\"", "[1 1 0 0]"),
        ("1100", "[1, 1, 0, 0]"),
        ("], [", "]\n["),
    ];
    for content in resaved(FILE)
        .into_iter()
        .chain(retyped.map(|(from, to)| FILE.replace(from, to).into_bytes()))
    {
        assert_eq!(
            Code::from_toml(&content),
            Code::from_toml(FILE),
            "{}",
            String::from_utf8_lossy(&content)
        );
    }
    assert_eq!(Code::from_toml(FILE).unwrap().payload_bits(), 4);
}

#[test]
fn a_name_keeps_every_character() {
    let name = r#"a [b; c] #d "e" \f %g <ü>"#;
    let code = Code::from_toml(format!("{FILE}name = '{name}'")).unwrap();
    assert_eq!(Code::from_toml(code.to_toml()).unwrap().name(), Some(name));
}

#[test]
fn oversized_files_are_refused_before_parsing() {
    for (content, reason) in [
        (" ".repeat(9 << 20), "8 MiB"),
        (format!("shifts = [{}]", "0,".repeat(2 << 20)), "more values"),
    ] {
        assert!(Code::from_toml(content).unwrap_err().to_string().contains(reason));
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_damaged_file_is_refused_or_is_a_code_that_saves_and_loads(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let mut content = Spec::random(rng, 3, &[1, 5, 12]).toml().into_bytes();
        for _ in 0..rng.random_range(0..3) {
            let (at, alphabet) = (rng.random_range(0..content.len()), b"019-[],;=\"'\\#\n \t.\xFF\0");
            content[at] = alphabet[rng.random_range(0..alphabet.len())];
        }
        match Code::from_toml(&content) {
            Ok(code) => assert_eq!(Code::from_toml(code.to_toml()), Ok(code)),
            Err(error) => assert!(matches!(error, Error::InvalidCode { .. })),
        }
    }
}

#[test]
fn the_packed_catalog_holds_all_that_its_files_say() {
    for name in Code::catalog() {
        let file = std::fs::read_to_string(format!("codes/{name}.toml")).unwrap();
        let unnamed = file.lines().filter(|line| !line.starts_with("name ="));
        let named = format!("name = '{name}'\n{}", unnamed.collect::<Vec<_>>().join("\n"));
        assert_eq!(Code::named(name), Code::from_toml(named));
    }
}
