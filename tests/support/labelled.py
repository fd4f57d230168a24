def copy_labelled(source, target, wanted):
    header, *rows = (source / "labels.csv").read_text().splitlines()
    rows = [row for row in rows if wanted(row)]
    for name in (row.split(",")[0] for row in rows):
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (target / name).symlink_to(source / name)
    (target / "labels.csv").write_text("\n".join([header, *rows]))
    return target
