"""Small files in vendors' formats. Each holds COUNTS, and its notes as (seconds, text)."""

import struct
from datetime import UTC, datetime

import numpy as np
import scipy.io

from support import eeg, write_edf

RATE, SECONDS = 500, 24
COUNTS = np.round(eeg(SECONDS, channels=2, rate_hz=RATE)).astype("<i2")
HALF = COUNTS.shape[1] // 2
LABELS = ("LH1", "LH2")
NOTES = ((3, b"sz onset"), (9, b"sz end"))
STARTED = datetime(2021, 3, 4, 22, tzinfo=UTC)


def patch(path, offset, data):
    content = bytearray(path.read_bytes())
    content[offset : offset + len(data)] = data
    path.write_bytes(content)


def swap(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def cut(path, size):
    path.write_bytes(path.read_bytes()[:-size])


def edf(folder, notes=NOTES, started=None):
    import edfio

    blanks = [(at_s, f"{i}".ljust(len(text), "_")) for i, (at_s, text) in enumerate(notes)]
    marks = [edfio.EdfAnnotation(at_s, None, text) for at_s, text in blanks]
    facts = {"annotations": marks or None}
    if started:
        facts |= {"starttime": started.time(), "recording": edfio.Recording(startdate=started)}
    path = write_edf(folder / "a.edf", COUNTS.astype(float), LABELS, RATE, **facts)
    for (_, blank), (_, text) in zip(blanks, notes, strict=True):
        swap(path, b"\x14" + blank.encode() + b"\x14", b"\x14" + text + b"\x14")
    return path


def brainvision(folder, notes=NOTES, markers=(), name="a"):
    (folder / f"{name}.eeg").write_bytes(COUNTS.T.tobytes())
    (folder / f"{name}.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        "DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\n"
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=2\nSamplingInterval=2000\n"
        "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\nCh1=LH1,,1\nCh2=LH2,,1\n",
        newline="",
    )
    listed = [*markers, *(b"Comment,%b,%d,1,0" % (text, at * RATE + 1) for at, text in notes)]
    lines = [b"Mk%d=%b" % pair for pair in enumerate(listed, 1)]
    (folder / f"{name}.vmrk").write_bytes(b"\n".join([b"[Marker Infos]", *lines]))
    return folder / f"{name}.vhdr"


def persyst(folder, notes=NOTES):
    (folder / "a.dat").write_bytes(COUNTS.T.tobytes())
    (folder / "a.lay").write_bytes(
        b"[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=500\nHeaderLength=0\n"
        b"Calibration=1\nWaveformCount=2\nDataType=0\n[Patient]\nSex=m\nHand=r\n"
        b"BirthDate=01/02/80\nTestDate=03/04/2021\nTestTime=22:00:00\n"
        b"[ChannelMap]\nLH1=1\nLH2=2\n[SampleTimes]\n0=86380\n[Comments]\n"
        + b"".join(b"%d,0,0,1,%b\n" % note for note in notes)
    )
    return folder / "a.lay"


def nicolet(folder):
    (folder / "a.data").write_bytes(COUNTS.T.tobytes())
    (folder / "a.head").write_text(
        "start_ts=2021-03-04 22:00:00.000\nnum_samples=12000\nsample_freq=500\n"
        "conversion_factor=1\nnum_channels=2\nelec_names=[LH1,LH2]\n"
    )
    return folder / "a.data"


def eeglab(folder, notes=NOTES):
    (folder / "a.fdt").write_bytes(COUNTS.T.astype("<f4").tobytes())
    places = np.array([(name,) for name in LABELS], [("labels", object)])
    rows = [(text.decode("latin-1"), at_s * RATE + 1) for at_s, text in notes]
    study = {"nbchan": 2, "pnts": 2 * HALF, "trials": 1, "srate": float(RATE), "xmin": 0.0}
    study |= {"data": "a.fdt", "chanlocs": places}
    study["event"] = np.array(rows, [("type", object), ("latency", object)])
    scipy.io.savemat(folder / "a.set", {"EEG": study})
    return folder / "a.set"


def nihon_kohden(folder, notes=NOTES, pause_s=0, newer=False):
    """Its steps are a little under 0.1 µV."""
    name = b"EEG-1200A V01.00" if newer else b"EEG-1100C V01.00"
    inputs = struct.pack("<H8xH8x", 0, 1)

    def frames(counts):
        return (np.vstack([counts, 0 * counts[0]]).T.astype(int) + 32768).astype("<u2").tobytes()

    def block(counts, since_s):
        date = bytes.fromhex(f"21030422{since_s // 60:02}{since_s % 60:02}")
        facts = (1, date, RATE, counts.shape[1] // 50, len(counts))
        return struct.pack("<B19x6sHI6xB", *facts) + inputs[: 10 * len(counts)] + frames(counts)

    blocks = [block(COUNTS[:1, :RATE] if newer else COUNTS, 0)]
    if pause_s and not newer:
        blocks = [block(COUNTS[:, :HALF], 0), block(COUNTS[:, HALF:], 12 + pause_s)]
    addresses = np.cumsum([0x17FE, *map(len, blocks)]).tolist()
    content = bytearray(0x17FE) + b"".join(blocks)
    content[:16], content[0x81:0x96] = name, name + struct.pack("<BI", 1, 0x400)
    listed = bytes([len(blocks)]) + b"".join(struct.pack("<I16x", a) for a in addresses[:-1])
    content[0x411 : 0x411 + len(listed)] = listed
    if newer:
        at = len(content)
        content[0x3EE:0x3F2] = struct.pack("<I", at)
        parts = {0: COUNTS[:, :HALF], 12 + pause_s: COUNTS[:, HALF:]} if pause_s else {0: COUNTS}
        stretches = [
            struct.pack("<20s48sH2x", b"\1TIME220000", b"2021030422%02d%02d" % divmod(at_s, 60), 2)
            + inputs
            + frames(counts)
            for at_s, counts in parts.items()
        ]
        places = np.cumsum([at + 42 + 24 * len(parts), *map(len, stretches[:-1])])
        content += struct.pack("<17xBI18xH", 1, at + 22, len(parts))
        content += b"".join([*(struct.pack("<Q16x", place) for place in places), *stretches])
    (folder / "a.EEG").write_bytes(content)
    (folder / "a.21E").write_text("[ELECTRODE]\n0000=LH1\n0001=LH2\n")
    log = name.ljust(0x91, b"\0") + struct.pack("<BI", 1, 0x400)
    log = log.ljust(0x400, b"\0") + struct.pack("<x16sxBx", name, len(notes))
    for at_s, text in notes:
        log += struct.pack("<20s25s", text, b"00%02d%02d" % divmod(at_s, 60))
    (folder / "a.LOG").write_bytes(log)
    return folder / "a.EEG"


def micromed(folder, notes=NOTES, parts=(), name="a"):
    """Each of `parts` is a sample's place in the study, and in the file."""
    names = "ORDER,LABCOD,NOTE,FLAGS,TRONCA,IMPED_B,IMPED_E,MONTAGE,COMPRESS,AVERAGE,HISTORY,DVIDEO"
    zones = dict.fromkeys([*names.split(","), "EVENT A", "EVENT B", "TRIGGER"], bytes(48))
    zones["ORDER"] = struct.pack("<2H", 0, 1)
    scale = (0, 65535, 32768, -32768, 32768, 0, 1)
    zones["LABCOD"] = b"".join(
        struct.pack("<2x6s6s5ih8xH82x", label.encode(), b"G2", *scale) for label in LABELS
    )
    zones["NOTE"] = b"".join(struct.pack("<I40s", at * RATE, text) for at, text in notes) + bytes(
        44
    )
    zones["TRONCA"] = b"".join(struct.pack("<2I", *part) for part in (*parts, (0, 0)))
    table, body = b"", b""
    for zone, content in zones.items():
        table += struct.pack("<8sII", zone.encode().ljust(8), 416 + len(body), len(content))
        body += content
    facts = (4, 3, 121, 22, 0, 0, 416 + len(body), 2, 4, RATE, 2, 4)
    header = struct.pack("<64x22s20s22x6b4xI4H25xb", b"Doe", b"Jane", *facts)
    samples = (COUNTS.T.astype(int) + 32768).astype("<u2").tobytes()
    (folder / f"{name}.TRC").write_bytes(header + table + body + samples)
    return folder / f"{name}.TRC"


def blackrock(folder, notes=NOTES, starts_s=(0, 12), ending=".ns1", period=60, version=2):
    """Version 3 stamps every sample, in nanoseconds."""
    origin, stamps_hz = (2021, 3, 4, 4, 22, 0, 0, 0), 10**9 if version == 3 else 30000
    kind = (b"BRSMPGRP", 3, 0) if version == 3 else (b"NEURALCD", 2, 3)
    content = struct.pack("<8s2BI272x2I8HI", *kind, 446, period, stamps_hz, *origin, 2)
    for number, label in enumerate(LABELS, 1):
        facts = (number, label.encode(), 1, number, -8191, 8191, -8191, 8191, b"uV")
        content += struct.pack("<2sH16s2B4h16s20x", b"CC", *facts)
    for start_s, block in zip(starts_s, np.split(COUNTS.T, 2), strict=True):
        if version == 3:
            stamps = start_s * stamps_hz + np.arange(HALF) * stamps_hz // RATE
            rows = zip(stamps, block, strict=True)
            content += b"".join(struct.pack("<BQI2h", 1, at, 1, *row) for at, row in rows)
        else:
            content += struct.pack("<BII", 1, start_s * stamps_hz, HALF) + block.tobytes()
    (folder / f"a{ending}").write_bytes(content)
    lead = "<QH6x88s" if version == 3 else "<IH6x92s"
    packets = [struct.pack(lead, at * stamps_hz, 0xFFFF, text) for at, text in notes]
    spikes = [struct.pack(lead, stamp, 1, b"") for stamp in (900, 300)]  # out of order
    header = struct.pack("<8s2B2x3I", b"NEURALEV", *kind[1:], 336, 104, stamps_hz)
    (folder / "a.nev").write_bytes(header.ljust(336, b"\0") + b"".join(spikes + packets))
    return folder / f"a{ending}"


def neuralynx(folder, notes=NOTES, pause_s=0, dropped=()):
    """Each record holds 500 samples of its 512. `dropped` are the records that LH2 lacks."""
    start_us = int(STARTED.timestamp()) * 10**6
    for number, (label, row) in enumerate(zip(LABELS, COUNTS, strict=True)):
        header = (
            "######## Neuralynx Data File Header\n-FileType NCS\n-FileVersion 3.4\n"
            '-ApplicationName Pegasus "2.1.1"\n-TimeCreated 2021/03/04 22:00:00\n'
            f"-AcquisitionSystem AcqSystem1 ATLAS\n-AcqEntName {label}\n-ADChannel {number}\n"
            "-SamplingFrequency 500\n-ADBitVolts 0.000001\n-InputRange 1000\n-InputInverted False\n"
        )
        stamps = (start_us + (i + pause_s * (i >= 12)) * 10**6 for i in range(SECONDS))
        records = (
            struct.pack("<Q3I1024s", stamp, number, RATE, RATE, block.tobytes())
            for i, (stamp, block) in enumerate(zip(stamps, np.split(row, SECONDS), strict=True))
            if not (number and i in dropped)
        )
        (folder / f"{label}.ncs").write_bytes(
            header.encode().ljust(16384, b"\0") + b"".join(records)
        )
    events = (struct.pack("<6xQ42x128s", start_us + at * 10**6, text) for at, text in notes)
    header = b"######## Neuralynx Data File Header\n-FileType Event\n".ljust(16384, b"\0")
    (folder / "Events.nev").write_bytes(header + b"".join(events))
    return folder / "LH1.ncs"


def mef(folder, notes=NOTES):
    import mef3io

    start_us = int(STARTED.timestamp()) * 10**6
    with mef3io.Writer(str(folder / "a.mefd"), units="uV") as session:
        for name, row in zip(LABELS, COUNTS, strict=True):
            session.write(name, row.astype(float), start_us, float(RATE), precision=0)
        records = [{"time": start_us + at * 10**6, "text": text.decode()} for at, text in notes]
        session.write_annotations(records, channel=LABELS[0])
    return folder / "a.mefd"


def nwb(folder, notes=NOTES, add=lambda file: None, timing=None, started=STARTED, name="a"):
    """Its samples start 5 s into the session."""
    import pynwb

    file = pynwb.NWBFile("test", "1", started)
    device = file.create_device(name="amp")
    group = file.create_electrode_group("LH", description="-", location="-", device=device)
    file.add_electrode_column("label", "-")
    for label in ("unused", *LABELS):
        file.add_electrode(group=group, location="-", label=label)
    series = {"data": COUNTS.T, "electrodes": file.create_electrode_table_region([1, 2], "-")}
    series |= timing or {"rate": float(RATE), "starting_time": 5.0}
    file.add_acquisition(pynwb.ecephys.ElectricalSeries(name="ieeg", conversion=1e-6, **series))
    for at_s, text in notes:
        file.add_epoch(5.0 + at_s, 5.0 + at_s, [text.decode()])
    add(file)
    with pynwb.NWBHDF5IO(folder / f"{name}.nwb", "w") as io:
        io.write(file)
    return folder / f"{name}.nwb"


def xdf_chunks(number, stamps, rows, **facts):
    """A stream, in a chunk per 500 samples. Unless it says otherwise, of two integers."""

    def chunk(tag, body):
        return struct.pack("<BIHI", 4, len(body) + 6, tag, number) + body

    def sample(stamp, row):
        values = bytes([1, len(row)]) + row if isinstance(row, bytes) else np.int16(row).tobytes()
        return struct.pack("<Bd", 8, stamp) + values

    usual = {"name": "amp", "type": "ECoG", "channel_count": 2, "nominal_srate": RATE}
    facts = usual | {"channel_format": "int16"} | facts
    if facts["channel_count"] == 2:
        listed = "".join(f"<channel><label>{label}</label></channel>" for label in LABELS)
        facts["desc"] = f"<channels>{listed}</channels>"
    header = "".join(f"<{key}>{value}</{key}>" for key, value in facts.items())
    samples = list(map(sample, stamps, rows))
    parts = (samples[at : at + RATE] for at in range(0, len(samples), RATE))
    return [
        chunk(2, f"<info>{header}</info>".encode()),
        *(chunk(3, struct.pack("<BI", 4, len(part)) + b"".join(part)) for part in parts),
        chunk(6, b"<info><sample_count>%d</sample_count></info>" % len(samples)),
    ]


STAMPS = 100 + np.arange(2 * HALF) / RATE


def xdf(folder, notes=NOTES, stamps=STAMPS, others=(), **facts):
    chunks = xdf_chunks(1, stamps, COUNTS.T, **facts)
    if notes:
        stamps, texts = zip(*((100 + at_s, text) for at_s, text in notes), strict=True)
        form = "string" if isinstance(texts[0], bytes) else "int16"
        marks = {"name": "marks", "type": "Markers", "channel_count": 1, "nominal_srate": 0}
        chunks += xdf_chunks(2, stamps, texts, channel_format=form, **marks)
    (folder / "a.xdf").write_bytes(b"".join([b"XDF:", *chunks, *others]))
    return folder / "a.xdf"


def text(folder, notes=NOTES, stamps=STAMPS):
    said = {at_s * RATE: text for at_s, text in notes}
    rows = enumerate(zip(stamps, *COUNTS, strict=True))
    lines = (b"%.4f,%d,%d,%b\n" % (*row, said.get(i, b"")) for i, row in rows)
    (folder / "a.csv").write_bytes(b"time (s),LH1,LH2,Comment\n" + b"".join(lines))
    return folder / "a.csv"
