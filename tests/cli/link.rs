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

fn lines(shell: &Shell, name: &str) -> Vec<Value> {
    shell.text(name).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn with_lengths(packets: &[&[u8]]) -> Vec<u8> {
    packets.iter().flat_map(|it| [&(it.len() as u32).to_be_bytes(), *it].concat()).collect()
}

#[test]
fn format_2_needs_no_code_and_follows_the_carrier() {
    let shell = Shell::new();
    let sent = ["r14-16k-v2 --modulation qpsk", "r23-4k-v2 --modulation 8psk"]
        .map(|mode| shell.pipe(&format!("transmit {mode} --link 2 --lead-in 0"), file(3000)).ok());
    let noise = "noise --esn0 9 --frequency-offset -2e-3 --phase-noise 0.3 -o air.npy";
    shell.pipe(noise, sent.concat()).ok();
    let arrived = shell.run("receive -i air.npy --threads 2 --report report --margin 2").ok();
    assert!(arrived == file(3000).repeat(2));
    let report = lines(&shell, "report");
    assert!(report[0]["mode"] == "r14-16k-v2:qpsk" && report[7]["mode"] == "r23-4k-v2:8psk");
    assert_eq!(report[1]["place"], 416 + 8192 + 8192 / 31);
    assert!((number(&report[0]["frequency_offset"]) + 2e-3).abs() < 2e-5, "{}", report[0]);
    let fastest: qcpolar::LinkMode = report[0]["fastest_mode"].as_str().unwrap().parse().unwrap();
    assert!((5.5..7.6).contains(&fastest.level_db()), "{fastest}");

    shell.run("receive r14-16k-v2 --modulation qpsk -i air.npy").said(1, "try --link 2");
    assert!(shell.run("receive r23-4k-v2 --link 2 -i air.npy").said(1, "--add-mode") == file(3000));
    shell.run("receive --link 1").said(2, "give the CODE");
}

#[test]
fn both_ends_can_add_a_code() {
    let shell = Shell::new();
    let sent = shell.pipe("transmit r12-1k --link 2 --mode-number 200", file(300)).ok();
    let arrived = shell.pipe("receive r12-4k-v2 --link 2 --add-mode r12-1k:bpsk:200", &sent).ok();
    assert!(arrived == file(300));
    shell.pipe("receive r12-1k --link 2", &sent).said(1, "--add-mode");
    shell.run("transmit r12-1k --link 2 --mode-number 7").said(2, "from 192 to 255");
    shell.run("transmit r12-1k --mode-number 200").said(2, "--link 2");
    shell.run("receive --add-mode r12-1k").said(2, "mine.toml:qpsk");
}

#[test]
fn packets_keep_their_bounds() {
    let (shell, bytes) = (Shell::new(), file(40_000));
    let packets = [&bytes[..40], &[], &bytes[40..20_000], &bytes[20_000..], &[]];
    let input = with_lengths(&packets);
    for link in ["r12-4k-v2 --packets", "r12-4k-v2 --packets --link 2"] {
        let sent = shell.pipe(&format!("transmit {link}"), &input).ok();
        assert!(shell.pipe(&format!("receive {link}"), &sent).ok() == input);
        let holed = [&sent[..sent.len() / 32 * 8], &sent[sent.len() / 24 * 8..]].concat();
        let arrived = shell.pipe(&format!("receive {link}"), holed).said(1, "has holes");
        assert!(arrived == with_lengths(&[packets[0], &[], packets[3], &[]]));

        let cut = shell.pipe(&format!("transmit {link}"), &input[..1000]);
        let cut = cut.said(2, "packet 2 is cut short: expected 19960 bytes, found 948");
        assert!(shell.pipe(&format!("receive {link}"), cut).said(1, "is missing") == input[..48]);
        shell.pipe(&format!("transmit {link}"), [0, 0]).said(2, "length of packet 0");
    }
}

#[test]
fn each_sample_type_is_read_or_named_in_the_hint() {
    let shell = Shell::new();
    let sent = shell.pipe("transmit r12-4k-v2", file(900)).ok();
    let noisy = shell.pipe("noise --esn0 3 --phase 10", sent).ok();
    let values: Vec<f32> = noisy.as_chunks().0.iter().map(|&x| f32::from_le_bytes(x)).collect();
    let (both, reals) = (values.iter(), values.iter().step_by(2));
    for (name, bytes) in [
        ("cs16", both.clone().flat_map(|x| ((5e3 * x) as i16).to_le_bytes()).collect::<Vec<_>>()),
        ("cs8", both.clone().map(|x| (30.0 * x) as i8 as u8).collect()),
        ("cu8", both.map(|x| (30.0 * x + 128.0) as u8).collect()),
        ("f32", reals.clone().flat_map(|x| x.to_le_bytes()).collect()),
        ("s8", reals.map(|x| (30.0 * x) as i8 as u8).collect()),
    ] {
        let flag = format!("--samples {name}");
        assert!(shell.pipe(&format!("receive r12-4k-v2 {flag}"), &bytes).ok() == file(900));
        shell.pipe("receive r12-4k-v2", &bytes).said(1, &format!("try {flag}"));
    }
    shell.run("receive r12-4k-v2 --modulation qpsk --samples f32").said(2, "only BPSK");
}

#[test]
fn the_hint_tells_a_drifting_carrier_from_a_weak_one() {
    let (shell, link) = (Shell::new(), "r12-16k-v2 --modulation 16qam");
    let sent = shell.pipe(&format!("transmit {link}"), file(4000)).ok();
    for (noise, hint) in
        [("--esn0 10 --offset 1e-4", "frequency offset"), ("--esn0 4", "raise the SNR")]
    {
        let noisy = shell.pipe(&format!("noise {noise}"), &sent).ok();
        shell.pipe(&format!("receive {link}"), noisy).said(1, hint);
    }
}

#[test]
fn a_transmission_that_failed_and_a_join_of_two_are_holes() {
    let shell = Shell::new();
    let [one, other] = [file(9000), file(9003).split_off(3)]
        .map(|bytes| shell.pipe("transmit r12-16k-v2", bytes).ok());
    let weak = shell.pipe("noise --esn0 -4", &one).ok();
    for flag in ["", "--once"] {
        let line = format!("receive r12-16k-v2 --report report {flag}");
        shell.pipe(&line, [&weak[..], &other].concat()).said(1, "has holes");
        let hole = &lines(&shell, "report")[0];
        assert!(
            hole["ok"] == false && hole["offset"] == 0 && hole["missing_frames"] == 10,
            "{hole}"
        );
    }

    let cut = 8 * (4096 + 5 * 16_512);
    let joined =
        shell.pipe("receive r12-16k-v2 --report report", [&one[..cut], &other[cut..]].concat());
    joined.said(1, "joins two transmissions, somewhere from byte 0 to byte 8910");
    assert!(lines(&shell, "report")[9]["latest_offset"] == 8910);
}

#[test]
fn a_trickle_of_bytes_is_not_held_for_a_full_frame() {
    let shell = Shell::new();
    let mut sender = shell.command("transmit r12-64k-v2 --max-delay 0.1").spawn().unwrap();
    let (mut input, mut output) = (sender.stdin.take().unwrap(), sender.stdout.take().unwrap());
    let reader = std::thread::spawn(move || output.read_exact(&mut [0; 8]));
    // The input is never idle for as long as the limit, and it never fills a frame.
    for _ in 0..4000 {
        if reader.is_finished() || input.write_all(b"x").is_err() {
            break;
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert!(reader.is_finished() && reader.join().unwrap().is_ok());
    drop(input);
    sender.wait().unwrap();
}

#[test]
fn a_recording_of_the_second_release_is_received_and_made_again() {
    let (shell, folder) = (Shell::new(), std::path::Path::new("tests/released/fb8bd47"));
    for name in ["link.sigmf-meta", "link.sigmf-data", "payloads.bin"] {
        shell.write(name, std::fs::read(folder.join(name)).unwrap());
    }
    let (bytes, link) = (&shell.read("payloads.bin")[..150], "r12-1k-v2 --modulation qpsk");
    assert_eq!(shell.run(&format!("receive {link} -i link.sigmf-meta")).ok(), bytes);
    let sent = shell.pipe(&format!("transmit {link} --lead-in 40 --tail 10"), bytes).ok();
    assert!(shell.pipe("noise --esn0 5 --phase 100", sent).ok() == shell.read("link.sigmf-data"));
}
