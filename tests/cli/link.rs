use crate::{shell::*, support::*};
use serde_json::Value;
use std::io::{Read, Write};

fn file(length: usize) -> Vec<u8> {
    let rng = &mut rng(1);
    (0..length).map(|index| if index / 3000 % 2 == 0 { rng.random() } else { 0 }).collect()
}

#[test]
fn a_file_of_any_length_comes_back_through_noise() {
    let shell = Shell::new();
    for (length, modulation, esn0) in [(0, "bpsk", -1.0), (1, "16qam", 7.5), (20_000, "qpsk", 2.0)]
    {
        let sent = shell
            .pipe(&format!("transmit r12-16k-v2 --modulation {modulation}"), file(length))
            .ok();
        let noisy = shell.pipe(&format!("noise --esn0 {esn0} --phase 270"), &sent).ok();
        assert!(noisy.len() == sent.len() && noisy != sent);
        // A recording may stop within a symbol.
        let line = format!("receive r12-16k-v2 --modulation {modulation} --report report");
        assert!(shell.pipe(&line, &noisy[..noisy.len() - 3]).ok() == file(length));
        let last: Value =
            serde_json::from_str(shell.text("report").lines().last().unwrap()).unwrap();
        assert!(last["last"] == true && (number(&last["snr_db"]) - esn0).abs() < 1.0, "{last}");
    }
}

#[test]
fn a_sigmf_recording_is_written_and_read() {
    let shell = Shell::new();
    shell.pipe("transmit r12-4k-v2 -o air.sigmf-meta", file(900)).ok();
    assert!(shell.text("air.sigmf-meta").contains("cf32_le"));
    assert!(shell.run("receive r12-4k-v2 -i air.sigmf-meta").ok() == file(900));
    shell.run("receive r12-4k-v2 -i air.sigmf-meta -o air.sigmf-data").said(2, "same file");

    let floats = shell.read("air.sigmf-data");
    let integers = floats
        .as_chunks()
        .0
        .iter()
        .flat_map(|&x| ((9000.0 * f32::from_le_bytes(x)) as i16).to_be_bytes());
    shell.write("air.sigmf-data", integers.collect::<Vec<_>>());
    shell.write("air.sigmf-meta", shell.text("air.sigmf-meta").replace("cf32_le", "ci16_be"));
    assert!(shell.run("receive r12-4k-v2 -i air.sigmf-data").ok() == file(900));
    shell.write("air.sigmf-meta", shell.text("air.sigmf-meta").replace("ci16", "ri16"));
    shell.run("receive r12-4k-v2 -i air.sigmf-data").said(2, "are real");
}

#[test]
fn a_hole_is_reported_and_replaces_no_good_file() {
    let shell = Shell::new();
    let sent = shell.pipe("transmit r12-4k-v2", file(2000)).ok();
    let (half, frame) = (sent.len() / 16 * 8, 8 * 4224);
    shell.write("out", "precious");
    let holed = [&sent[..half], &sent[half + frame..]].concat();
    shell.pipe("receive r12-4k-v2 -o out --report report", holed).said(1, "has holes");
    assert!(
        shell.text("out") == "precious"
            && file(2000).starts_with(&shell.read("out.partial")[..500])
    );
    assert!(shell.text("report").contains("\"missing_frames\":"));
    shell.pipe("receive r12-4k-v2", &sent[..half]).said(1, "end of the transmission is missing");
    assert!(shell.pipe("receive r12-4k", &sent).said(1, "none decoded").is_empty());
    assert!(
        shell.pipe("receive r12-4k-v2", vec![0; 80_000]).said(1, "no frame was found").is_empty()
    );
    shell.run("receive r12-4k-v2").said(1, "no frame was found");
    shell.run("transmit paper-n4").said(2, "a code with a CRC");
}

#[test]
fn a_live_pipe_delivers_before_it_is_closed() {
    let shell = Shell::new();
    let mut sender = shell.command("transmit r12-4k-v2").spawn().unwrap();
    let mut receiver = shell
        .command("receive r12-4k-v2 --once")
        .stdin(sender.stdout.take().unwrap())
        .spawn()
        .unwrap();
    let (mut input, mut output) = (sender.stdin.take().unwrap(), receiver.stdout.take().unwrap());
    for word in [b"first", b"later"] {
        input.write_all(word).unwrap();
        let mut arrived = [0; 5];
        output.read_exact(&mut arrived).unwrap();
        assert_eq!(&arrived, word);
    }
    drop(input);
    assert!(sender.wait().unwrap().success() && receiver.wait().unwrap().success());
}
