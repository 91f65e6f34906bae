//! NumPy files, SigMF recordings and bits: what is read, what is written, and what is refused.

use crate::{shell::*, support::*};

/// The header that NumPy would write.
fn header(descr: &str, rows: usize, columns: usize) -> Vec<u8> {
    npy(descr, "False", &format!("({rows}, {columns})"), &[])
}

#[test]
fn decode_reads_what_encode_writes() {
    let (shell, (payloads, _)) = (Shell::new(), received("r12-1k", 3, 5.0));
    let bits = unpack(&payloads, 8 * payloads.len());
    let line = |bits: &[bool]| {
        bits.iter().map(|&bit| b'0' + u8::from(bit)).chain([b'\n']).collect::<Vec<_>>()
    };
    let forms = [
        ("packed", payloads.clone()),
        ("unpacked", bits.iter().map(|&bit| u8::from(bit)).collect()),
        ("text", bits.chunks(bits.len() / 3).flat_map(line).collect()),
    ];
    for (form, message) in forms {
        let sent = shell.pipe(&format!("encode r12-1k --bits {form}"), &message).ok();
        let stated = shell.pipe(&format!("decode r12-1k --llr {form} --hard-bits"), &sent).ok();
        assert_eq!(stated, payloads, "{form}");
        let same_flag = shell.pipe(&format!("decode r12-1k --bits {form} --hard-bits"), &sent).ok();
        assert_eq!(same_flag, message, "{form}");
    }
    let mut sent = shell.pipe("encode r12-1k", &payloads).ok();
    sent.iter_mut().step_by(16).for_each(|byte| *byte ^= 4);
    assert_eq!(shell.pipe("decode r12-1k --llr packed", &sent).ok(), payloads);
    let floats: Vec<f32> = unpack(&sent, 3072).into_iter().map(f32::from).collect();
    assert_eq!(shell.pipe("decode r12-1k --hard-bits", f32_bytes(&floats)).ok(), payloads);
}

#[test]
fn a_file_named_npy_is_a_numpy_array() {
    let (shell, (payloads, _)) = (Shell::new(), received("r12-1k", 3, 5.0));
    shell.write("in", &payloads);
    shell.run("encode r12-1k -i in -o words.npy").ok();
    shell.run("channel r12-1k --ebn0 6 -i words.npy -o llrs.npy").ok();
    let steps = [
        ("encode r12-1k -i in -o", "|u1", 128),
        ("encode r12-1k -i in --modulation 16qam -o", "<c8", 256),
        ("channel r12-1k --ebn0 6 -i words.npy -o", "<f4", 1024),
        ("channel r12-1k --ebn0 6 -i words.npy --llr i16 -o", "<i2", 1024),
        ("decode r12-1k -i llrs.npy --bits unpacked -o", "|u1", 448),
        ("decode r12-1k -i llrs.npy --soft-output", "<f4", 1024),
    ];
    for (line, descr, columns) in steps {
        shell.run(&format!("{line} out.npy")).ok();
        shell.run(&format!("{line} out.raw")).ok();
        let array = shell.read("out.npy");
        assert_eq!(array[..128], header(descr, 3, columns), "{line}");
        assert!(array[128..] == shell.read("out.raw"), "{line}");
    }
    assert_eq!(shell.run("decode r12-1k -i llrs.npy").ok(), payloads);
    shell.run("decode r12-1k -i llrs.npy --bits text -o out.npy").said(2, "would hold text");
    shell.run("decode r12-1k -o none.npy").ok();
    assert_eq!(shell.read("none.npy"), header("|u1", 0, 56));

    let sent = shell.run("encode r12-1k --pad -i words.npy").ok();
    shell.pipe("decode r12-1k --llr packed -o arrived.npy", sent).ok();
    assert!(shell.read("arrived.npy").starts_with(&shell.read("words.npy")));
}

#[test]
fn arrays_are_read_to_the_end_or_refused() {
    let (shell, (payloads, llrs)) = (Shell::new(), received("r12-1k", 6, 5.0));
    let data = f32_bytes(&llrs);
    let (first, second) = data.split_at(4096);
    let first = npy("<f4", "False", "(1024,)", first);
    const OTHER_WRITER: &str =
        "{\"shape\": (6144,), \"descr\": \"<f4\", \"fortran_order\": False}   \n";
    let readable = [
        npy("<f4", "False", "(2, 3, 1024)", &data),
        npy("<f4", "True", "(1024, 3, 2)", &data),
        npy("<f4", "False", "(6L,1024L,)", &data),
        [b"\x93NUMPY\x02\x00\x3E\0\0\0", OTHER_WRITER.as_bytes(), &data].concat(),
        [first.clone(), npy("<f4", "False", "(5, 1024)", second)].concat(),
    ];
    for input in readable {
        assert_eq!(shell.pipe("decode r12-1k", input).ok(), payloads);
    }
    let refused = [
        (npy("<f4", "True", "(2, 3, 1024)", &data), "not contiguous"),
        (npy("<f4", "True", "(12, 512)", &data), "not contiguous"),
        (npy("<f4", "False", "(2, 1024, 3)", &data), "not contiguous"),
        (npy("<f4", "False", "(4294967296, 4294967296)", &data), "too large"),
        (npy("<f4", "False", "(-6, 1024)", &data), "not valid"),
        (npy("<f4", "0", "(6, 1024)", &data), "not valid"),
        ([&first, second].concat(), "followed by other data"),
        ([first, npy("<i2", "False", "(10, 1024)", second)].concat(), "another type"),
    ];
    for (input, cause) in refused {
        shell.pipe("decode r12-1k", input).said(2, cause);
    }
    let starts: [(&[u8], _); 6] = [
        (b"PK\x03\x04", ".npz"),
        (b"\x1F\x8B\x08\x08\x11\x22\x33\x44\x00\x03", "gzip"),
        (b"\xFD7zXZ\x00", "xz"),
        (b"\x89HDF\r\n\x1A\n", "HDF5"),
        (b"MATLAB 5.0 MAT-file", "MAT-file"),
        (b"RIFF\x24\x00\x01\x00WAVE", "WAV"),
    ];
    for (start, name) in starts {
        assert_eq!(shell.pipe("decode r12-1k", [start, &data].concat()).said(2, name), b"");
    }
}

#[test]
fn half_floats_give_what_the_same_floats_give() {
    let values = [
        (0x4580u16, 5.5),
        (0xC440, -4.25),
        (0x7C00, f32::INFINITY),
        (0xFBFF, -65504.0),
        (0x8001, -1.0 / 16_777_216.0),
        (0x7E00, f32::NAN),
        (0x3E00, 1.5),
        (0xC800, -8.0),
    ];
    let (shell, line) = (Shell::new(), "decode paper-n2 --precision f32 --soft-output soft");
    shell.pipe(line, f32_bytes(&values.map(|(_, value)| value))).ok();
    let expected = shell.read("soft");
    let halves = values.map(|(half, _)| half.to_le_bytes());
    shell.pipe(line, npy("<f2", "False", "(8,)", halves.as_flattened())).said(0, "1 LLRs were NaN");
    assert_eq!(shell.read("soft"), expected);
}

#[test]
fn a_sigmf_recording_is_read_as_its_metadata_says() {
    let (shell, (payloads, llrs)) = (Shell::new(), received("r12-1k", 2, 5.0));
    let describe = |global: &str, captures: &str| {
        shell.write(
            "a.sigmf-meta",
            format!(r#"{{"global": {{{global}}}, "captures": [{captures}]}}"#),
        );
        shell.run("decode r12-1k --modulation qpsk -i a.sigmf-meta")
    };
    let signed: Vec<u8> = quantize(&llrs).iter().map(|&llr| llr as u8).collect();
    let wide = llrs.iter().flat_map(|llr| ((32768.0 + 900.0 * llr) as u16).to_be_bytes());
    let unsigned = llrs.iter().map(|llr| (128.5 + 4.0 * llr) as u8).collect();
    for (datatype, data) in
        [("cu8", unsigned), ("cu16_be", wide.collect()), ("ci8", signed.clone())]
    {
        shell.write("a.sigmf-data", data);
        assert_eq!(describe(&format!(r#""core:datatype": "{datatype}""#), "").ok(), payloads);
    }

    shell.write("a.sigmf-data", vec![1; signed.len()]);
    shell.write("b.dat", [b"head", &signed[..600], b"gap", &signed[600..], b"trailer"].concat());
    let captures = r#"{"core:sample_start": 0, "core:header_bytes": 4},
        {"core:sample_start": 300, "core:header_bytes": 3}"#;
    let global = r#""core:datatype": "ci8", "core:dataset": "b.dat", "core:trailing_bytes": 7"#;
    assert_eq!(describe(global, captures).ok(), payloads);
    shell.run("decode r12-1k --modulation qpsk -i a.sigmf-meta -o b.dat").said(2, "same file");
    describe(&global.replace("b.dat", "gone.dat"), "").said(2, "gone.dat");
    describe(&global.replace("b.dat", "sub/b.dat"), "").said(2, "same folder");
    describe(r#""core:datatype": "ci8", "core:metadata_only": true"#, "").said(2, "no samples");
}

#[test]
fn symbols_that_are_written_as_sigmf_are_read_back() {
    let (shell, (payloads, _)) = (Shell::new(), received("r12-1k", 2, 5.0));
    for name in ["a.sigmf-meta", "b.sigmf-data"] {
        shell.pipe(&format!("encode r12-1k --modulation 16qam -o {name}"), &payloads).ok();
        assert_eq!(
            shell.run(&format!("decode r12-1k --modulation 16qam -i {name}")).ok(),
            payloads
        );
    }
    shell.pipe("encode r12-1k -o bits.sigmf-meta", &payloads).said(2, "not SigMF metadata");
}

#[test]
fn gnu_radio_s_floats_need_the_sign_flag_and_its_bytes_do_not() {
    let (shell, (payloads, llrs)) = (Shell::new(), received("r12-1k", 2, 5.0));
    let floats: Vec<f32> = llrs.iter().map(|llr| -llr).collect();
    let bytes: Vec<u8> = floats.iter().map(|soft| (128.0 + 6.0 * soft) as u8).collect();
    assert_eq!(
        shell.pipe("decode r12-1k --llr-sign positive-is-one", f32_bytes(&floats)).ok(),
        payloads
    );
    assert_eq!(shell.pipe("decode r12-1k --llr u8", &bytes).ok(), payloads);
    shell.pipe("decode r12-1k --llr u8 --llr-sign positive-is-one", bytes).said(1, "inverted");
}

#[test]
fn the_unit_of_soft_output_is_stated() {
    let (shell, (_, llrs)) = (Shell::new(), received("r12-1k", 1, 5.0));
    let steps = quantize(&llrs);
    let true_llrs: Vec<f32> = steps.iter().map(|&step| f32::from(step) / 4.0).collect();
    assert_eq!(shell.pipe("decode r12-1k --soft-output true", f32_bytes(&true_llrs)).stderr, "");
    let bytes: Vec<u8> = steps.iter().map(|&step| step as u8).collect();
    shell.pipe("decode r12-1k --llr i8 --soft-output steps", bytes).said(0, "has 4 steps");
    let soft = shell.read("true");
    let scaled: Vec<f32> =
        soft.as_chunks().0.iter().map(|&llr| 4.0 * f32::from_le_bytes(llr)).collect();
    assert_eq!(shell.read("steps"), f32_bytes(&scaled));
}
