"""Order lists as planners save them. Each reads rightly, or is refused with its cause."""

import csv
import io
from datetime import UTC, datetime

import pytest

from adapters.files.orders import Reading, parse_order_list
from adapters.files.plant_loader import load_plant
from controller.errors import InputError
from tests.support.order_files import SAVED, Struck, workbook

AT_TWO, DAYS_END = datetime(2027, 3, 31, 14), datetime(2027, 3, 31, 23, 59, 59)
RIGHT = {
    "amount-is-money.csv": [("PO-1", "SHAFT", 2, 0, None)],
    "cp1252.csv": [("A1", "SHAFT", 2, 0, None)],
    "date-compact.csv": [("A1", "SHAFT", 1, 0, DAYS_END)],
    "date-us-april.csv": [("A1", "SHAFT", 1, 0, AT_TWO), ("A2", "SHAFT", 1, 0, datetime(2027, 4, 1, 14))],
    "date-us-short.csv": [("A1", "SHAFT", 1, 0, AT_TWO)],
    "date-zh.csv": [("A1", "SHAFT", 1, 0, DAYS_END)],
    "de-headers.csv": [("A1", "SHAFT", 2, 9, AT_TWO)],
    "de-mixed-headers.csv": [("A1", "SHAFT", 5, 9, AT_TWO)],
    "due-unit-in-header.csv": [("A1", "SHAFT", 1, 0, 4 * 3600)],
    "gbk.csv": [("订单1", "SHAFT", 2, 0, None)],
    "order-two-lines.csv": [("PO-1", "SHAFT", 2, 0, None), ("PO-1", "PIN", 2, 0, None)],
    "total-de.csv": [("A1", "SHAFT", 2, 0, None)],
    "us-part-number.csv": [("WO-1", "SHAFT", 2, 0, DAYS_END)],
    "zh-headers.csv": [("A1", "SHAFT", 2, 9, DAYS_END)],
}
CODE_PAGES = {"cp1252.csv": "cp1252", "gbk.csv": "gbk"}
TWO_SHAFTS = [("A1", "SHAFT", 2, 0, None)]


def read(content, **reading):
    data = content if isinstance(content, bytes) else content.encode()
    return parse_order_list(data, "list", ["SHAFT", "PIN"], Reading(**reading))


def lines(content, **reading):
    listed = read(content, **reading)
    assert len(listed.jobs) == sum(line.quantity for line in listed.lines)
    return [(line.order, line.product, line.quantity, line.priority, line.due) for line in listed.lines]


@pytest.mark.parametrize("name", RIGHT)
def test_a_saved_list_reads_rightly(name):
    assert lines((SAVED / name).read_bytes()) == RIGHT[name]


@pytest.mark.parametrize("name", RIGHT)
def test_it_reads_the_same_in_any_encoding_separator_and_case_and_as_a_workbook(name):
    text = (SAVED / name).read_text(CODE_PAGES.get(name, "utf-8-sig"))
    headings, *rows = csv.reader(io.StringIO(text), delimiter=";" if ";" in text else ",")
    assert lines(workbook(Sheet1=[["Week 13"], [], headings, *rows])) == RIGHT[name]
    legacy = "gbk" if max(text) > "\u4e00" else "cp1252"
    for separator in ",;\t|":
        for case in (str, str.upper, str.lower):
            saved = io.StringIO()
            csv.writer(saved, delimiter=separator).writerows([map(case, headings), *rows])
            for encoding in ("utf-8", "utf-8-sig", "utf-16", legacy):
                assert lines(saved.getvalue().encode(encoding)) == RIGHT[name], (separator, case, encoding)


def test_a_saved_workbook():
    assert [job.product for job in read((SAVED / "orders.xlsx").read_bytes()).jobs] == ["SHAFT"] * 2


@pytest.mark.parametrize(
    ("name", "words"),
    [("typo-quantity.csv", "did you mean quantity?"), ("date-de-daymonth.csv", "has no year")],
)
def test_a_saved_list_in_doubt_is_refused(name, words):
    with pytest.raises(InputError) as error:
        read((SAVED / name).read_bytes())
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("name", "words"), [("fw-colon.yaml", "full-width colon"), ("nospace.yaml", "colon")]
)
def test_a_plant_file_is_blamed_on_the_line_of_its_colon(name, words):
    with pytest.raises(InputError, match=f"line 23.*{words}"):
        load_plant(SAVED / name)


def test_a_speed_that_no_vehicle_has_gets_a_warning(tmp_path):
    (tmp_path / "fast.yaml").write_text((SAVED / "plant.yaml").read_text().replace("speed: 1.5", "speed: 90"))
    assert "speed" not in str(load_plant(SAVED / "plant.yaml").warnings)
    assert "speed" in str(load_plant(tmp_path / "fast.yaml").warnings)


@pytest.mark.parametrize(
    "content",
    [
        "Sales Order No.,Item Code,Units,Amount\nA1,SHAFT,2,150.00",
        "Order,Item,Description,Qty,Units\nA1,10,SHAFT,2,pcs",
        "Work Order,Part,Order Qty,Open Qty,Qty Done\nA1,SHAFT,2,1,1",
        "Fertigungsauftrags-Nr.;Sachnummer;Losgröße;ME\nA1;SHAFT;2,00;ST",
        "Auftrag;Artikel;Menge [Stk]\nA1;shaft;2 Stk.\n;Gesamtmenge;2\nSeite 1 von 1",
        "生产计划表,,,\n序号,工单号,物料名称,排产数量\n1,A1,SHAFT,２\n合计：,,,2\n制表人：王,,审核：,",
        "订单号,产品,数量\nOrder,Product,Qty\nA1,SHAFT,2",
        "订单号 Order,产品 Product,数量 Qty\nA1,SHAFT,2件",
        "----------\n|Auftrag|Material|Menge|\n|--------|\n|A1     |SHAFT   |    2|\n----------",
        "Order,Part,Qty\nA1,SHAFT,2\nA1 Total,,2\nGrand Total,,2\nPrinted on 3/1/2027,,",
        "Order,Part,Qty\nA1,SHAFT,2\n,,2",
        "Order,Part,Qty\nA1,SHAFT,2\nTotal,1 item,2",
        "Order,Part,Ordered,Amount\nA1,SHAFT,2,150",
        "Auftrag;Teil;Anz.;Termin\nA1;SHAFT;2;00.00.0000",
        "Order,Part,Qty,Delivery\nA1,SHAFT,2,by truck",
        "Order,Part,Qty\nA1,SHAFT,2\n,SHAFT Total,2\nTotal,SHAFT,2",
        "订单号,产品,订购量\nA1,SHAFT,2\n,SHAFT 汇总,2",
        "Order,Part,Qty,Status,State\nA1,SHAFT,2,Released,TX",
        "Order,Part,Qty,Ship Date\nA1,SHAFT,2,TBD",
        "订单号,产品,数量,交期\nA1,SHAFT,2,待定",
        "order,item,amount,price\nA1,SHAFT,2,2.00",
        "order,item,amount,Batch\nA1,SHAFT,2,17",
    ],
)
def test_headings_totals_and_footers(content):
    assert lines(content) == TWO_SHAFTS


@pytest.mark.parametrize(
    "text",
    [
        "31.3.27 14:00",
        "Mi, 31.03.2027 14.00 Uhr",
        "31. März 2027 14:00",
        "31-Mar-27 2:00 PM",
        "Wednesday, March 31st, 2027 2 pm",
        "2027/3/31 14:00",
        "2027.03.31 14:00",
        "2027年3月31日 下午2:00",
        "2027年3月31日14时",
        "202703311400",
        "31.03.2027 14.00",
        "2027年3月31日 下午2点整",
        "2027年3月31日中午2点",
        "2027-W13-3 14:00",
    ],
)
def test_date_spellings(text):
    assert lines(f"product;due\nPIN;{text}")[0][-1] == AT_TWO


@pytest.mark.parametrize(
    ("heading", "text", "moment"),
    [
        ("Termin", "31. 3.27", DAYS_END),
        ("Termin", "KW 13/2027", datetime(2027, 4, 4, 23, 59, 59)),
        ("交期", "2027年第13周", datetime(2027, 4, 4, 23, 59, 59)),
        ("due", "2027W133", DAYS_END),
        ("交期", "2027年3月31日早上8点半", datetime(2027, 3, 31, 8, 30)),
        ("交期", "2027年3月31日凌晨12点", datetime(2027, 3, 31)),
        ("交期", "2027年3月31日中午11点", datetime(2027, 3, 31, 11)),
        ("交期", "2027年3月31日晚上12点", datetime(2027, 4, 1)),
        ("交期", "2027年3月31日晚上1点", datetime(2027, 4, 1, 1)),
        ("Due (UTC+8)", "2027-03-31 22:00", AT_TWO.replace(tzinfo=UTC)),
        ("due", "2045.5\nPIN;3600", 2045.5),
    ],
)
def test_weeks_parts_of_the_day_and_zones(heading, text, moment):
    assert lines(f"product;{heading}\nPIN;{text}")[0][-1] == moment


def test_day_and_month_come_from_the_column_the_heading_or_the_user():
    first_of_april = datetime(2027, 4, 1, 23, 59, 59)
    assert lines("product,due\nPIN,01/04/2027\nPIN,13/04/2027")[0][-1] == first_of_april
    assert lines("product,due\nPIN,04/01/2027\nPIN,04/13/2027")[0][-1] == first_of_april
    assert lines("product,Due (mm/dd/yyyy)\nPIN,04/01/2027")[0][-1] == first_of_april
    assert lines("product,due\nPIN,01/04/2027", dates="dmy")[0][-1] == first_of_april
    assert lines("product,Termin,Uhrzeit\nPIN,31.03.2027,14:00")[0][-1] == AT_TWO
    assert lines("product;Liefertermin\nPIN;46477,5833333333")[0][-1] == AT_TWO
    timed = lines("product,due,time\nPIN,2027-03-31 14:00,9:00\nPIN,4h,9:00\nPIN,31.3.27,14:00")
    assert [line[-1] for line in timed] == [AT_TWO, 4 * 3600, AT_TWO]
    assert lines("product,Due Date\nPIN,46477")[0][-1] == DAYS_END
    assert lines("product,Due (UTC)\nPIN,2027-03-31 14:00")[0][-1] == AT_TWO.replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("order,item,amount\nA1,SHAFT,150.00", "looks like money"),
        ("order,item,amount,currency\nA1,SHAFT,150,EUR", "looks like money"),
        ("order,item,price,amount\nA1,SHAFT,75,150", "looks like money"),
        ("order,item,Xq,amount\nA1,SHAFT,2,150", "looks like money"),
        ("order,item,amount,units\nA1,SHAFT,15,2", "could each be the quantity"),
        ("item,due\nPIN,14.00", "no unit"),
        ("item,due\nPIN,0331", "no unit"),
        ("item,due\nPIN,202703\nPIN,202704", "no unit"),
        ("item,due\nPIN,KW 13", "has no year"),
        ("order,item,Tirage\nA1,SHAFT,5", "--column quantity=Tirage"),
        ("order,item,\nA1,SHAFT,5", '--column "quantity=#3"'),
        ("order,item,Tirage\nA1,SHAFT,1500\nA2,PIN,2000", "--column quantity=Tirage"),
        ("order,item,Tirage,amount\nA1,SHAFT,7,150", "'amount' may be money"),
        ("order,item,Order Qty,amount\nA1,SHAFT,,150", "'amount' may be money"),
        ("order,item,amount\nA1,SHAFT,$150", "looks like money"),
        ("order,item,Qty (kg)\nA1,SHAFT,150", "a measure (kg)"),
        ("Auftrag;Artikel;Menge;ME\nA1;SHAFT;150;KG", "a measure (kg)"),
        ("order,item,Quantité\nA1,SHAFT,5", "did you mean quantity?"),
        ("order,item,Number of shafts\nA1,SHAFT,5", "did you mean quantity?"),
        ("order,item,qty\n4.50001E+11,SHAFT,5", "has rounded"),
        ("order,item,Thing\nA1,10,SHAFT", "--column product=Thing"),
        ("order,item,prio\nA1,SHAFT,hoch", "--column priority="),
        ("item,due\nPIN,01/04/2027", "--dates dmy or --dates mdy"),
        ("item,due\nPIN,01/04/2027\nPIN,13/04/2027\nPIN,04/13/2027", "no other row settles it"),
        ("item,due\nPIN,3月31日", "has no year"),
        ("item,due\nPIN,310327", "no unit"),
        ("item,Liefertermin\nPIN,13", "no unit"),
        ("job,item\nЗаказ,PIN".encode("cp1251"), "--encoding"),
        (workbook(A=[["item", "qty"], ["PIN", "#N/A"]]), "line 2, quantity: its formula gives no value"),
        (workbook(A=[["item", "qty"], ["PIN", "=1+1"]]), "line 2, quantity: its formula gives no value"),
        (workbook(Old=[["item"], ["PIN"]], New=[["item"], ["PIN"]]), "--sheet"),
        (workbook(A=[["item"], ["PIN"]])[:-40], "is damaged"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_doubt_is_refused_with_its_cause(content, words):
    with pytest.raises(InputError) as error:
        read(content)
    assert words in str(error.value)


def test_a_column_that_numbers_the_rows_is_no_quantity():
    assert [line[2] for line in lines("Number,Product\n1,PIN\n2,SHAFT")] == [1, 1]


@pytest.mark.parametrize(
    ("heading", "numbers"),
    [
        *((heading, (7, 3)) for heading in ("Weight", "Customer No.", "Rack", "Line", "Rüstzeit", "单价")),
        ("Batch", (4711, 4790)),
        ("Batch", ("007", "012")),
        ("Batch", (17, 18, 19, 20)),
        ("Tirage", (1, 1)),
    ],
)
def test_numbers_that_count_no_parts_leave_each_row_one_part(heading, numbers):
    listed = read("\n".join([f"product,{heading}", *(f"PIN,{number}" for number in numbers)]))
    assert (len(listed.jobs), listed.left_out) == (len(numbers), [heading])


@pytest.mark.parametrize(
    "content",
    [
        "Order,Part,Qty,Status\nA1,SHAFT,2,Not done\nA2,PIN,3,CANCELLED\nA3,PIN,4,On hold\nA4,PIN,5,Shipped",
        "Auftrag;Teil;Menge;Status\nA1;SHAFT;2;\nA2;PIN;3;gelöscht\nA3;PIN;4;gesperrt\nA4;PIN;5;erledigt",
        "订单号,产品,数量,订单状态\nA1,SHAFT,2,未完成\nA2,PIN,3,已取消\nA3,PIN,4,暂停\nA4,PIN,5,已完工",
    ],
    ids=["en", "de", "zh"],
)
def test_a_status_closes_rows_unless_it_is_left_out(content):
    listed = read(content)
    assert [job.job for job in listed.jobs] == ["A1-1", "A1-2"]
    assert listed.notes[:2] == [
        "Cancelled by its status, so its quantity counts as 0: line 3.",
        "Done or on hold by its status, so nothing is ordered for it: lines 4, 5.",
    ]
    assert len(read(content, columns={"status": ""}).jobs) == 14


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Order,Part,Done\nA1,PIN,\nA2,PIN,x", "ordered all the same unless you delete it: line 3."),
        ("Order,Part,Qty\nA1,PIN,2\nTotal,PIN,5", "no sum of the rows above, so it is ordered: line 3."),
        ("Order,Part,Status\nA1,PIN,done\nA1,PIN,open", "for that row count towards it: line 3."),
        ("Order,Part,Priority (1 = high)\nA1,PIN,1", "here the highest number goes first."),
        (workbook(A=[["Part"], ["PIN"], [Struck("SHAFT")]]), "same unless you delete it: line 3."),
    ],
    ids=["tick", "total", "shared", "priority", "struck"],
)
def test_a_row_that_may_not_be_meant_so_is_named(content, note):
    assert any(each.endswith(note) for each in read(content).notes)


def test_an_amount_beside_line_numbers_is_a_quantity():
    assert [line[2] for line in lines("Line,Item,Amount\n1,PIN,50\n2,SHAFT,100")] == [50, 100]


@pytest.mark.parametrize("heading", ["Due [hours]", "due_h", "DueInHours", "Fällig in Std.", "交期（小时）"])
def test_a_unit_in_the_heading(heading):
    assert lines(f"product;{heading}\nPIN;1,5")[0][-1] == 5400


def test_the_user_settles_any_doubt():
    assert (
        lines("Ref,Thing,Wieviel\nA1,SHAFT,2", columns={"job": "ref", "product": "Thing", "quantity": "#3"})
        == TWO_SHAFTS
    )
    assert lines("job,item,quantiy\nA1,SHAFT,5", columns={"quantity": ""})[0][2] == 1
    assert lines("job,item\nЗаказ,PIN".encode("cp1251"), encoding="cp1251")[0][0] == "Заказ"
    assert lines(workbook(Old=[["item"], ["PIN"]], New=[["item"], ["SHAFT"]]), sheet="new")[0][1] == "SHAFT"


def test_the_account_names_every_column_and_each_doubt_that_is_left():
    assert read("Order,Item,Order Qty,Open Qty,Amount,Remark\nA1,SHAFT,2,1,150.00,Cancelled").account() == [
        "Used 'Order' as job, 'Item' as product, 'Order Qty' as quantity.",
        "Left out 'Open Qty', 'Amount', 'Remark'.",
        "If 'Open Qty' is the quantity column, give --column \"quantity=Open Qty\".",
        "Marked as done, held or cancelled, but ordered all the same unless you delete it: line 2.",
    ]


def test_a_workbooks_dates_numbers_and_merged_cells():
    rows = [
        ["Order", "Item", "Qty", "Due"],
        [4500012345, "SHAFT", 2.0, AT_TWO],
        [None, "PIN", 1, datetime(2027, 3, 31)],
    ]
    assert lines(workbook(["A2:A3"], Notes=[["Ask Kim"]], Orders=rows)) == [
        ("4500012345", "SHAFT", 2, 0, AT_TWO),
        ("4500012345", "PIN", 1, 0, DAYS_END),
    ]
    tall = workbook(["A2:A3", "B2:B3"], A=[["Item", "Qty"], ["SHAFT", 2], [], ["PIN", 1]])
    assert [line[1:3] for line in lines(tall)] == [("SHAFT", 2), ("PIN", 1)]
