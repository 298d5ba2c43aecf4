"""Pauses, damage and the intracranial formats, on files that are written here."""

import struct
import sys
from datetime import UTC, datetime

import numpy as np
import pytest

from monitor.sources.recording import Span
from support import eeg, info, read, spans

COUNTS = np.round(eeg(24, channels=2, rate_hz=512)).astype("<i2")
HALF = COUNTS.shape[1] // 2
LABELS = ("LH1", "LH2")


def brainvision(path, markers, inner="old"):
    path.with_suffix(".eeg").write_bytes(COUNTS.T.tobytes())
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        f"DataFile={inner}.eeg\nMarkerFile={inner}.vmrk\nDataFormat=BINARY\n"
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=2\nSamplingInterval=1953.125\n"
        "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\nCh1=LH1,,1\nCh2=LH2,,1\n"
    )
    lines = [f"Mk{i}={marker}" for i, marker in enumerate(markers, 1)]
    path.with_suffix(".vmrk").write_text("\n".join(["[Marker Infos]", *lines]), encoding="cp1252")
    return path


def test_a_renamed_brainvision_set_with_a_pause(tmp_path, cli):
    markers = [
        "New Segment,,1,1,0,20240229235950000000",
        f"New Segment,,{HALF + 1},1,0,20240301000102000000",
        f"Comment,début de crise,{HALF + 513},1,0",
        f"Comment,fin de crise,{HALF + 2561},1,0",
    ]
    found = info(cli, brainvision(tmp_path / "new.vhdr", markers))
    assert (spans(found["gaps"]), spans(found["seizures"])) == ([(12, 60)], [(73, 4)])
    (tmp_path / "old.eeg").write_bytes(bytes(4000))
    np.testing.assert_allclose(read(tmp_path / "new.eeg")[1], COUNTS)


def test_a_pause_of_unknown_length_and_a_lost_marker_file_are_reported(tmp_path, cli):
    path = brainvision(tmp_path / "a.vhdr", ["New Segment,,1,1,0", f"New Segment,,{HALF + 1},1,0"])
    found = info(cli, path)
    assert (len(found["gaps"]), "unknown time at 12 s" in found["warnings"][0]) == (1, True)
    path.with_suffix(".vmrk").unlink()
    assert "marker file is missing" in info(cli, path)["warnings"][0]


def test_persyst_with_a_pause_over_midnight(tmp_path, cli):
    (tmp_path / "a.dat").write_bytes(COUNTS.T.tobytes())
    (tmp_path / "a.lay").write_text(
        "[FileInfo]\nFile=a.dat\nSamplingRate=512\nCalibration=1\nWaveformCount=2\nDataType=0\n"
        "[Patient]\nSex=m\nHand=r\nBirthDate=01/02/80\nTestDate=01/02/2020\nTestTime=23:59:40\n"
        "[ChannelMap]\nLH1=1\nLH2=2\n[Comments]\n14,0.5,0,1,sz onset\n20,0.5,0,1,sz end\n"
        f"[SampleTimes]\n0=86380\n512=86381.01\n{HALF}=22.01\n"
    )
    found = info(cli, tmp_path / "a.lay")
    assert (spans(found["gaps"]), spans(found["seizures"])) == ([(12, 30)], [(44, 6)])


def xdf_chunks():
    def chunk(tag, body):
        return struct.pack("<BIHI", 4, len(body) + 6, tag, 1) + body

    facts = {"name": "amp", "type": "ECoG", "channel_count": 2, "nominal_srate": 512}
    header = "".join(f"<{k}>{v}</{k}>" for k, v in {**facts, "channel_format": "int16"}.items())
    chunks = [b"XDF:", chunk(2, f"<info>{header}</info>".encode())]
    for second, block in enumerate(np.split(COUNTS.T, 24)):
        rows = (struct.pack("<Bd2h", 8, second + i / 512, *pair) for i, pair in enumerate(block))
        chunks.append(chunk(3, struct.pack("<BI", 4, 512) + b"".join(rows)))
    return [*chunks, chunk(6, b"<info><sample_count>12288</sample_count></info>")]


@pytest.mark.parametrize("harm", ["none", "zeroed", "wrong length", "cut off", "chunks gone"])
def test_a_damaged_xdf_is_analysed_but_fails(tmp_path, cli, harm):
    chunks = xdf_chunks()
    chunks[16:20] = {
        "zeroed": [bytes(500)],
        "wrong length": [struct.pack("<BIH", 4, 10**7, 9)],
        "chunks gone": [],
    }.get(harm, chunks[16:20])
    (tmp_path / "a.xdf").write_bytes(b"".join(chunks)[: 100_000 if harm == "cut off" else None])
    code, _, err = cli("analyze", tmp_path / "a.xdf", "--out", tmp_path)
    assert (code, "damaged" in err, "guess" in err) == (harm != "none", harm != "none", False)
    assert (tmp_path / "a_events.tsv").exists()


@pytest.mark.parametrize("stamped", [False, True])
def test_nwb(tmp_path, cli, stamped):
    import pynwb

    file = pynwb.NWBFile("test", "1", datetime(2021, 3, 4, tzinfo=UTC))
    device = file.create_device(name="amp")
    group = file.create_electrode_group("LH", description="-", location="-", device=device)
    file.add_electrode_column("label", "-")
    for label in ("unused", *LABELS):
        file.add_electrode(group=group, location="-", label=label)
    stamps = 5 + np.arange(2 * HALF) / 512 + 30 * (np.arange(2 * HALF) >= HALF)
    timing = {"timestamps": stamps} if stamped else {"rate": 512.0, "starting_time": 5.0}
    region = file.create_electrode_table_region([1, 2], "-")
    file.add_acquisition(
        pynwb.ecephys.ElectricalSeries(
            name="ieeg", data=COUNTS.T, electrodes=region, conversion=2e-6, **timing
        )
    )
    file.add_epoch(7.0, 11.0, ["seizure"])
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as io:
        io.write(file)
    recording, samples = read(tmp_path / "a.nwb")
    np.testing.assert_allclose(samples, 2.0 * COUNTS)
    assert (recording.layout.labels, recording.gaps) == (LABELS, (Span(12, 30),) * stamped)
    assert spans(info(cli, tmp_path / "a.nwb")["seizures"]) == [(2, 4)]


def test_micromed(tmp_path, cli):
    names = "ORDER,LABCOD,NOTE,FLAGS,TRONCA,IMPED_B,IMPED_E,MONTAGE,COMPRESS,AVERAGE,HISTORY,DVIDEO"
    zones = dict.fromkeys([*names.split(","), "EVENT A", "EVENT B", "TRIGGER"], bytes(48))
    zones["ORDER"] = struct.pack("<2H", 0, 1)
    scale = (0, 65535, 32768, -32768, 32768, 0, 1)
    zones["LABCOD"] = b"".join(
        struct.pack("<2x6s6s5ih8xH82x", label.encode(), b"G2", *scale) for label in LABELS
    )
    zones["NOTE"] = struct.pack("<I40sI40s", HALF + 512, b"inizio crisi", HALF + 2048, b"fine")
    zones["TRONCA"] = struct.pack("<6I", 512, 0, 512 + HALF + 512 * 30, HALF, 0, 0)
    table, body = b"", b""
    for name, content in zones.items():
        table += struct.pack("<8sII", name.encode().ljust(8), 416 + len(body), len(content))
        body += content
    facts = (4, 3, 121, 22, 0, 0, 416 + len(body), 2, 4, 512, 2, 4)
    header = struct.pack("<64x22s20s22x6b4xI4H25xb", b"Doe", b"Jane", *facts)
    samples = (COUNTS.T.astype(int) + 32768).astype("<u2").tobytes()
    (tmp_path / "EEG_1.TRC").write_bytes(header + table + body + samples)
    np.testing.assert_allclose(read(tmp_path / "EEG_1.TRC")[1], COUNTS)
    found = info(cli, tmp_path / "EEG_1.TRC")
    assert (spans(found["gaps"]), spans(found["seizures"])) == ([(12, 30)], [(43, 3)])
    assert "Jane" not in str(found) + repr(read(tmp_path / "EEG_1.TRC")[0])


def test_blackrock(tmp_path):
    origin = (2021, 3, 4, 4, 22, 0, 0, 0)
    content = struct.pack("<8s2BI272x2I8HI", b"NEURALCD", 2, 3, 446, 30, 30000, *origin, 2)
    for number, label in enumerate(LABELS, 1):
        facts = (number, label.encode(), 1, number, -32764, 32764, -8191, 8191, b"uV")
        content += struct.pack("<2sH16s2B4h16s20x", b"CC", *facts)
    for stamp, block in ((0, COUNTS[:, :4000]), (300_000, COUNTS[:, 4000:8000])):
        content += struct.pack("<BII", 1, stamp, 4000) + block.T.tobytes()
    (tmp_path / "a.ns2").write_bytes(content)
    recording, samples = read(tmp_path / "a.ns2")
    np.testing.assert_allclose(samples, COUNTS[:, :8000] / 4)
    assert (recording.layout.labels, recording.gaps) == (LABELS, (Span(4, 6),))
    assert recording.started == datetime(2021, 3, 4, 22, tzinfo=UTC)


def test_a_neuralynx_folder_is_one_recording(tmp_path, cli):
    for number, (label, row) in enumerate(zip(LABELS, COUNTS, strict=True)):
        header = (
            "######## Neuralynx Data File Header\n-FileType NCS\n-FileVersion 3.4\n"
            '-ApplicationName Pegasus "2.1.1"\n-TimeCreated 2021/03/04 22:00:00\n'
            f"-AcquisitionSystem AcqSystem1 ATLAS\n-AcqEntName {label}\n-ADChannel {number}\n"
            "-SamplingFrequency 512\n-ADBitVolts 0.000001\n-InputRange 1000\n-InputInverted False\n"
        )
        records = (
            struct.pack("<Q3I", (1_614_895_200 + i + 30 * (i >= 12)) * 10**6, number, 512, 512)
            + block.tobytes()
            for i, block in enumerate(np.split(row, 24))
        )
        content = header.encode().ljust(16384, b"\0") + b"".join(records)
        (tmp_path / f"{label}.ncs").write_bytes(content)
    found = info(cli, tmp_path)
    assert (tuple(found["channels"]), spans(found["gaps"])) == (LABELS, [(12, 30)])
    recording, samples = read(tmp_path / "LH2.ncs")
    np.testing.assert_allclose(samples, COUNTS, rtol=1e-6)
    assert recording.started == datetime(2021, 3, 4, 22, tzinfo=UTC)


@pytest.mark.parametrize("name", ["a.nwb", "a.trc", "a.ns3", "a.ncs"])
def test_junk_and_a_missing_extra_get_one_line(tmp_path, cli, monkeypatch, name):
    (tmp_path / name).write_bytes(b"junk" * 9000)
    code, _, err = cli("info", tmp_path / name)
    assert (code, err.count("\n"), name in err) == (2, 1, True)
    for module in ("pynwb", "neo.rawio"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "'.[intracranial]'" in cli("info", tmp_path / name)[2]
