"""What planners call each column, in English, German and Chinese."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

FIELDS = ("job", "product", "quantity", "priority", "due", "status")
ENDS = ("from", "to")  # in place of the product

# Each of these may also head money, a unit's name or a rule for batches.
_LOOSE_QUANTITIES = (
    "amount units ordered anz "
    "lotsize lotqty batchsize batchqty demand openqty openquantity remainingqty qtyopen qtydue "
    "totalqty totalquantity qtytomake makeqty buildqty numberofparts noofparts numberofpieces noofpieces "
    "losgroesse bedarf bedarfsmenge offenemenge restmenge liefermenge 批量 需求量 订单量 订货量 计划产量 "
    "排产数量 计划数 投产数量 总数量 未交数量 个数 台数"
)

# For each field, groups of headings from the plainest to the least plain.
_RANKS = {
    "job": (
        "job",
        "jobid jobno order orderid orderno ordernumber",
        "id",
        "jobnumber jobnr jobname ordernr ordernum orderref workorder workorderno workordernumber workorderid "
        "wo wono wonumber productionorder productionorderno productionordernumber prodorder shoporder "
        "manufacturingorder mo monumber auftrag auftragsnummer auftragsnr auftragnr auftragsid fa fanr "
        "fanummer fertigungsauftrag fertigungsauftragsnummer produktionsauftrag 订单 订单号 订单编号 "
        "订单号码 工单 工单号 工单编号 生产订单 生产订单号 "
        "生产单号 任务号 任务单号 訂單 訂單號 訂單編號 工單 工單號",
        "po pono ponumber purchaseorder salesorder so sonumber customerorder bestellung bestellnummer "
        "bestellnr bestnr kundenauftrag belegnummer belegnr customerpo prodorderno arbeitsauftrag "
        "werkauftrag betriebsauftrag 单号 单据编号 单据号 销售订单 销售订单号 制令单号 派工单号 合同号",
    ),
    "product": (
        "product",
        "productid productname item article part sku",
        "productno productnumber productcode partno partnumber partnum partnr partid partcode pn itemno "
        "itemnumber itemcode itemid articleno articlenumber material materialno materialnumber materialcode "
        "artikel artikelnummer artikelnr artnr produkt produktnummer produktnr teil teilenummer teilenr "
        "sachnummer sachnr materialnummer materialnr 产品 产品编号 产品编码 产品代码 产品型号 物料 物料号 "
        "物料编号 物料编码 物料代码 料号 品号 零件 零件号 零件编号 產品 產品編號 料號 品號",
        "partname itemname model produktname artikelname artikelbezeichnung 产品名称 物料名称 "
        "零件名称 品名 型号 產品名稱",
        "description itemdescription partdescription productdescription materialdescription bezeichnung "
        "benennung materialkurztext erzeugnis bauteil werkstueck 名称 存货名称 存货编码 商品名称 图号 工件",
    ),
    "from": ("from", "origin source pickup von quelle start 起点 起始位置 取货点"),
    "to": ("to", "destination target dropoff nach ziel senke 终点 目标位置 目的地 卸货点"),
    "quantity": (
        "quantity",
        "qty count pieces pcs menge anzahl stueck stueckzahl stuck stuckzahl stk 数量 件数 數量",
        "orderqty orderquantity qtyordered quantityordered orderedqty orderedquantity ordqty requiredqty "
        "requiredquantity qtyrequired quantityrequired reqqty plannedqty plannedquantity planqty targetqty "
        "targetquantity productionqty productionquantity auftragsmenge bestellmenge sollmenge planmenge "
        "fertigungsmenge produktionsmenge gesamtmenge 订单数量 订货数量 订购数量 计划数量 "
        "生产数量 需求数量 訂單數量 qtyord qtyreq bestellmng 下单数量 订购量",
        _LOOSE_QUANTITIES,
    ),
    "priority": (
        "priority",
        "prio",
        "prioritaet prioritat dringlichkeit orderpriority jobpriority 优先级 优先度 优先级别 優先級 優先度",
    ),
    "due": (
        "due",
        "duedate duein deadline",
        "duetime",
        "dueby dueat dueon datedue duedatetime termin faellig fallig faelligam falligam faelligin "
        "faelligkeit falligkeit faelligkeitsdatum falligkeitsdatum endtermin fertigstellungstermin frist "
        "交期 交货期 "
        "截止日期 截止时间 到期日 到期时间 完工日期 交貨期",
        "deliverydate delivery requireddate daterequired requiredby needby needbydate needdate neededby "
        "finishdate enddate targetdate liefertermin lieferdatum solltermin eckendtermin bedarfstermin "
        "交货日期 交货时间 交付日期 交付时间 需求日期 完成日期 计划完成日期 计划完工日期 "
        "要求完成日期 交貨日期 reqdate deldate requireddeliverydate requesteddeliverydate completiondate "
        "requesteddelivery 交货日 "
        "basicfinishdate faelligbis fertigbis fertigstellung enddatum eckende 要求交期 计划交期 交货期限 "
        "计划完成时间 计划完工时间 要求完成时间 计划结束日期 计划结束时间",
        "shipdate shipby promisedate promiseddate requesteddate wunschtermin versanddatum 发货日期",
    ),
    "status": (
        "linestatus itemstatus positionsstatus 行状态",
        "status state zustand 状态 狀態",
        "orderstatus orderstate jobstatus wostatus workorderstatus postatus productionstatus auftragsstatus "
        "fertigungsstatus 订单状态 工单状态 生产状态 单据状态 訂單狀態",
    ),
}
_RANK_OF = {
    heading: (field, rank)
    for field, groups in _RANKS.items()
    for rank, group in enumerate(groups)
    for heading in group.split()
}
_SPAN_WORDS = {
    1: "s sec secs second seconds sek sekunde sekunden 秒",
    60: "min mins minute minutes minuten 分 分钟",
    3600: "h hr hrs hour hours std stunde stunden 小时 时",
    86400: "d day days tag tage tagen 天",
    604800: "weeks wochen",
}
SECONDS_IN = {word: seconds for seconds, words in _SPAN_WORDS.items() for word in words.split()}
_BRACKETS = re.compile(r"[(\[【](.*)[)\]】]", re.DOTALL)
_NUMBER_WORD = re.compile("(s?(nummer|nr)|number|num|no|id|code|编号|编码|号)$")  # as in `Sales Order No.`
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_TRAILING_UNIT = re.compile(r"(.+?)[\s_/,-]+(?:in[\s_]+)?(\w+)")
PIECES = (
    "pcs",
    "pc",
    "pieces",
    "piece",
    "ea",
    "each",
    "units",
    "stk",
    "stck",
    "st",
    "stueck",
    "件",
    "个",
    "只",
    "台",
    "套",
)


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().translate(_UMLAUTS)


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text)


@lru_cache(maxsize=4096)
def split_heading(heading: str) -> tuple[str, str]:
    """The heading's own letters, and its unit or format: `Due (h)` and `due_in_hours` both have one."""
    text = plain(heading[:200])
    if bracket := _BRACKETS.search(text):
        name = _letters(text.replace(bracket[0], ""))
        return (name, bracket[1].strip().removeprefix("in ")) if name else (_letters(bracket[1]), "")
    spaced = plain(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading[:200]))  # as in `DueInDays`
    found = _TRAILING_UNIT.fullmatch(spaced.replace("_", " ").rstrip("."))
    if found and (found[2] in SECONDS_IN or found[2] in (*PIECES, "utc")) and _letters(found[1]) in _RANK_OF:
        return _letters(found[1]), found[2]
    return _letters(text), ""


def meaning(heading: str) -> tuple[str, int] | None:
    """The field that a heading names, and its rank. The lowest rank is the plainest."""
    name = split_heading(heading)[0]
    if found := _RANK_OF.get(name):
        return found
    if (found := _RANK_OF.get(_NUMBER_WORD.sub("", name))) and found[0] in ("job", "product"):
        return found[0], len(_RANKS[found[0]]) + found[1]
    # Headings in two languages, as in `数量 Qty` or `Menge / Quantity`.
    parts = re.split(
        r"[/\n]|(?<=[\u4e00-\u9fff])\s*(?=[A-Za-z])|(?<=[A-Za-z.])\s*(?=[\u4e00-\u9fff])", heading
    )
    meanings = [_RANK_OF.get(split_heading(part)[0], ("", 0)) for part in parts if part.strip()]
    return max(meanings) if len({field for field, _ in meanings}) == 1 and meanings[0][0] else None


def is_loose_quantity(heading: str) -> bool:
    return split_heading(heading)[0] in _LOOSE_QUANTITIES.split()


def spellings(field: str) -> list[str]:
    return " ".join(_RANKS[field]).split()


def same_heading(one: str, other: str) -> bool:
    return plain(one).split() == plain(other).split()


def is_product_heading(cell: str, chosen: str | None) -> bool:
    return same_heading(cell, chosen) if chosen is not None else (meaning(cell) or ("",))[0] == "product"


def field_count(cells: Iterable[str]) -> int:
    return len({found[0] for cell in cells if (found := meaning(cell))})
