"""Values that flags mark as bad."""

import numpy as np
import pytest
from gauge_files import EACH_DAY, read_rows


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("date,q,qualification", "Bonne", "Douteuse"),
        ("date,q,Statut,Qualification", "12,20", "16,12"),
        ("date,q,Quality", "not suspect", "Suspect (ice)"),
        ("date,q,Kvalitet", "Y", "R"),
        ("date,q,remarks", "bad weather", "erroneous"),
        ("# Flags: E = estimated, X = unreliable value\ndate,q,flag", "E", "X"),
        ("#   A  Approved\n#   3  Value is invalid.\ndate,q,q_cd", "A", "3"),
        ("", "ok", "bad"),
        ("date,q,QAQC", "pass", "reject"),
        ("date,q,code", "ok", "bad"),
        ("date,q,comment", "bad weather", "Sensor failure"),
        ("date,q,dataQuality", "good", "bad (ice)"),
        ("date,q,is_valid", "1", "0"),
        ("date,q,suspect", "False", "True"),
        ("date,q,level,level_flag,q_flag", "7,bad,good", "7,good,bad"),
        ("date,q,flag,level,flag", "good,7,bad", "bad,7,good"),
    ],
)
def test_values_flagged_as_bad_are_left_out_and_counted(tmp_path, caplog, header, good, bad):
    assert read_rows(tmp_path, header, [f"1,{good}", f"200,{bad}", f",{bad}", f"3,{good}"]) == {"g": [1, 3]}
    assert "left out 1 value flagged as" in caplog.text


def test_a_flag_belongs_to_its_station(tmp_path):
    assert read_rows(tmp_path, "date,A,B,A_flag,B_flag", ["1,2,bad,good", "3,4,good,good"]) == {"A": [3], "B": [2, 4]}
    rows, dates = ["A,1,bad", "B,2,", "A,3,", "B,4,"], np.repeat(EACH_DAY, 2)
    assert read_rows(tmp_path, "date,station,q,flag", rows, dates) == {"A": [3], "B": [2, 4]}
