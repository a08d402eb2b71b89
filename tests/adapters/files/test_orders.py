from datetime import datetime

import pytest

from adapters.files.orders import Order, read_orders
from controller.errors import InputError

CLEAN = "job,product,quantity,priority,due\nA,Tür,2,,90min\n007,J2,1,3,\n"
EXPECTED = [("A-1", "Tür", 0, 5400), ("A-2", "Tür", 0, 5400), ("007", "J2", 3, None)]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "orders.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_orders(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", "\t").encode("utf-16"),
        "\ufeffsep=;\r\nOrders, week 12;;;;\r\n;;;;\r\nOrder No.;Product;Qty (pcs);Prio;Due date\r\n"
        'A;Tür;2,0;;1,5 h\r\n\r\n;;;;\r\n"=""007""";J2;1;3;\r\nTotal;;3;;\r\n',
        ' ID , Product , Note, Count, Priority, Due\nA, "Tür", "two\nlines", 2,, 5400\n007, J2 ,,,3',
    ],
)
def test_a_list_as_people_save_it_reads_like_a_clean_one(read, content):
    assert [(o.job, o.product, o.priority, o.due) for o in read(content)] == EXPECTED


def test_without_ids_jobs_are_counted_by_product(read):
    orders = read("product;quantity\nJ1;2\nJ2;0\nJ1;1\n")
    assert [(order.job, order.named) for order in orders] == [
        ("J1-1", False),
        ("J1-2", False),
        ("J1-3", False),
    ]


@pytest.mark.parametrize(
    "text",
    ["2026-03-31 14:00", "2026-03-31T14:00:00", "31.03.2026 14:00", "31/03/2026 14:00", "3/31/2026 2:00 PM"],
)
def test_dates(read, text):
    (order,) = read(f"product,due\nJ1,{text}\n")
    assert order == Order("J1-1", "J1", 0, datetime(2026, 3, 31, 14), 2, named=False)
    assert order.due_in(datetime(2026, 3, 31, 13)) == 3600


@pytest.mark.parametrize("text", ["1200", "1 200", "1\u202f200", "1'200", "1,2E+03", "１２００", "1200,00"])
def test_quantities(read, text):
    assert len(read(f"product;quantity\nJ1;{text}\n")) == 1200


def test_a_code_page_is_found_or_named(read):
    assert read(CLEAN.encode("cp1252"))[0].product == "Tür"
    assert read(CLEAN.encode("cp1252"), encoding="cp1252")[0].product == "Tür"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no column headed 'product'"),
        ("product\n", "lists no job"),
        ("title\n\nproduct\nJ9\n", "line 4, product: 'J9' is not in the plant"),
        ("job,product\nA,\n", "line 2, product: is empty"),
        ("product,qty\nJ1,1.000\n", "line 2, quantity: '1.000'"),
        ("product,qty\nJ1,-1\n", "line 2, quantity: -1"),
        ("product,qty\nJ1,999999999\n", "out of range"),
        ("product,priority\nJ1,high\n", "line 2, priority: 'high'"),
        ("product,due\nJ1,46112\n", "line 2, due: '46112'"),
        ("job,product\nA\x1b[0m,J1\n", "control character"),
        ("product,due\nJ1,01/02/2026\n", "line 2, due: '01/02/2026'"),
        ("job,product\nA,J1\nA,J1\n", "line 3, job: 'A' is already on line 2"),
        ("product,qty\nJ1,1,5\n", "line 2: has 3 cells"),
        ('product,note\nJ1,"oops\nJ1,x\n', "line 2: a quotation mark"),
        ("product,qty,count\nJ1,1,2\n", "'qty' and 'count'"),
    ],
)
def test_bad_lists_name_the_place(read, content, words):
    with pytest.raises(InputError, match=r"orders\.csv") as error:
        read(content, products=["J1"])
    assert words in str(error.value)
