from toddlerp.files.tables import write_table


def test_text_that_a_spreadsheet_would_run_stays_text(tmp_path):
    write_table(tmp_path / "t.csv", [{"subject": "=1+1", "value": -1.5, "sme": None}])
    lines = (tmp_path / "t.csv").read_text(encoding="utf-8").splitlines()
    assert lines == ["subject,value,sme,format_version", "'=1+1,-1.5,,1"]
