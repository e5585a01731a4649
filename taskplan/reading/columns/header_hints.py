"""What a header suggests that its column holds, in the commoner European languages."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from taskplan.reading.names import any_of, folded

_MACHINE = """machine asset equip eqp eq! vehic veicul veicol turbine truck bus! aircraft device maschin anlage fahrzeug gerat
    maquin macchin activo ativo impianto engin! materiel maszyn urzadz pojazd maskin installatie voertuig stroj makine
    оборудован *设备 *設備 *설비"""
_DATE = "*date *datum dt! fecha data! day! when time_stamp tarih дата *日期"
_COST = """cost *kosten biaya maliyet *비용 betrag cout montant importe? custo valor bedrag koszt kostnad amount price spend
    spent expense usd! eur! gbp! *[$€£] prix preis precio стоим *费用"""
_NOT_ACTUAL = "due! sched plan target next est! estim budget quot prevu previst proxim soll geplant"
_ID = "id! no! nr! num code codigo codice *nummer tag! ref! *#"
_DOWN = "down_time down! outage stillstand ausfall arret parada paro! fermo przestoj stilstand"
_INSTALLED = """install commission in_service purchas acqui inbetrieb baujahr anschaff mise_en adquisi aquisi
    compra puesta alta! built manufactur"""
_RETIRED = "retire decommission dispos scrap stillleg ausserbetrieb baja! reform"
_KIND = "type typ! kind categor cat! class clase art! *sart! tipo nature soort rodzaj тип вид *类型"


class _Hint(NamedTuple):
    """Patterns from the likeliest down, and those that rule a header out."""

    signs: tuple[str, ...]
    against: str = r"\Z."


_HINTS = {
    "date": _Hint(
        (
            """complet finish done clos perform end! actual erledigt abschluss ende! fertig fin! clotur cierre
            conclu chiusur real! realiz ejecu gereed""",
            f"{_DATE} created creado criad erstellt angelegt reported raised opened tanggal",
        ),
        f"{_INSTALLED} {_RETIRED} warrant birth next proxim last! updat modif",
    ),
    "planned": _Hint((_NOT_ACTUAL,)),
    "machine": _Hint(
        (
            _MACHINE,
            """unit unid tag! reg! registration plate placa matric immatric kennzeichen targa fleet vin! serial
            functional_loc ubicac[a-z]*_t techn[a-z]*_platz local_de_inst poste_tech objekt inventar pump""",
        ),
        f"{_KIND} model status priorit cost hours age! group famil critical manufact {_DATE} locat(?:ion)?_desc",
    ),
    "person": _Hint(("by! por! par! von! durch! door! user staff",)),
    "identifier": _Hint((_ID,)),
    "component": _Hint(
        (
            "compon comp! komponent bauteil baugruppe composant organe onderdeel podzesp узел *部件",
            """parts?! sub_system assembly system sistema pieza peca! piece ricambi repuesto ersatzteil teil!
            spare item! collection element czesc""",
            "failure! failure_(?:type|mode)",
        ),
        f"{_COST} qty quantit count status {_DATE} hours",
    ),
    "kind": _Hint(
        (
            """kind preven (?:work|wo|job|order|maint[a-z]*|pm|event|service|activity)_(?:type|class|categ)
            *sart! tipo type_d clase_de""",
            _KIND,
        ),
        f"{_MACHINE} fuel priorit fail fault panne falla falha",
    ),
    "description": _Hint(
        (
            "descr *beschreib *text omschrijv opis libelle work_(?:done|perf) описан *描述",
            """action tatigkeit massnahme arbeit trabajo travaux intervent servi[cz] lavor activi summary subject
            title task job! resolution""",
            """problem note comment remark detail observa bemerk issue symptom cause fault fail falla falha panne
            defe[ck]t what! happen""",
        ),
        f"{_MACHINE} status priorit locat site by! technici",
    ),
    "status": _Hint(
        ("*status state! stage estado stato statut etat! situac zustand статус *状态",),
        f"{_MACHINE} warrant pay sla! parts?! material",
    ),
    "cost": _Hint(
        (f"(?:total|gesamt|actual|ist).*(?:{any_of(_COST).pattern}) cost.*tot total.*(?:actual|real)", _COST, "total$"),
        f"{_NOT_ACTUAL} cent(?:er|re|ro) *stelle code rate! unit per! {_DOWN} {_INSTALLED} loss lost hours time! qty",
    ),
    "part_of_cost": _Hint(
        (
            """labou?r lohn mano main_d mao personal materi parts?! spare repuesto peca piece ersatz ricambi servic
            contract extern intern fremd tool travel freight other misc tax! vat!""",
        )
    ),
    "labour": _Hint(
        (
            """labou?r man_h (?:hours|hrs)_(?:work|spent|book) work(?:ed)?_h wrench arbeits(?:zeit|st) mano_de
            main_d mao_de horas?_hom hh! tech[a-z]*_h""",
            "duration dauer duree duraci duracao durata time_spent repair_(?:time|h) ttr! tiempo tempo temps czas",
            "(?:actual_)?(?:hours|hrs|minutes|stunden|heures|horas|ore|uren)$",
        ),
        f"{_NOT_ACTUAL} {_COST} {_DOWN} rate! operat run meter engine since betrieb days respons",
    ),
    "downtime": _Hint((_DOWN,), f"{_COST} days"),
    "minutes": _Hint(("min(?:s|ut[a-z]*)?!",)),
    "work_order": _Hint(
        (
            """w_o! wonum work_order order auftrag ticket orde[nm] ordre ordine ot! os! werkorder zlecen
            job_(?:no|id|num)""",
        ),
        f"{_KIND} status descr {_DATE} priorit",
    ),
    "reading": _Hint(
        (
            """odomet mileage reading meter! zahlerstand kilomet km! horimet horomet betriebsstunden compteur
            smu! (?:engine|run[a-z]*|operating)_hours""",
        ),
        _DATE,
    ),
    "site": _Hint(
        (
            """site plant! planta depot werk! standort usine sede stabilimento facility factory branch filial
            vestiging zaklad farm campus""",
            "location building ubicaci local emplacement locatie",
        ),
        "functional ubicac[a-z]*_t",
    ),
    "model": _Hint(
        (
            "model",
            f"""(?:{any_of(_MACHINE).pattern})[a-z]*_(?:type|typ!|class|categ|group|famil) *ntyp!
            (?:tipo|type)_(?:de?_)?(?:equip|maquin|machin|vehic|macchin|activ|ativ)""",
        ),
        "year",
    ),
    "group": _Hint((f"{_KIND} famil grup group kategor",)),
    "asset_status": _Hint(
        ("*status state! estado stato statut etat! situac zustand activ[eo]! aktiv! in_use",), "warrant"
    ),
    "name": _Hint(("name nom! nombre nome! bezeichnung designation descr naam nazwa",)),
    "installed_on": _Hint((_INSTALLED,), "warrant"),
    "retired_on": _Hint((_RETIRED,)),
    "interval": _Hint(("interval frequen frecuen periodicit periodicid every turnus zyklus",)),
}
_PATTERNS = {name: ([any_of(sign) for sign in hint.signs], any_of(hint.against)) for name, hint in _HINTS.items()}
RULED_OUT = -1.0

_MOMENT = r"\b(date|dt|day|time|on|at|when)\b"
_NOT_YET = r"\b(due|sched\w*|plan\w*|target|targ\w*|next|est\w*|budget\w*|quoted?|basic|bsc)\b"
_BY_HEADER_ALONE = {
    "date": (
        rf"^(?!.*(\bby\b|{_NOT_YET})).*\b(complet\w*|finish\w*|done|closed?|performed|end|actual)\b.*{_MOMENT}",
        rf"^(?!.*(\bby\b|{_NOT_YET})).*(complet(ed|ion)|finish|\bdone\b|\bclosed\b|performed)",
        rf"^(?!.*({_NOT_YET}|creat|report|request|install)).*(date|\b(day|on|when|timestamp)\b)",
        r"^(?!.*\b(due|next)\b).*(date|finish)",
        r"date|\btime\b",
    ),
    "machine": (r"machine|asset|equip|vehicle|turbine", r"\b(unit|tag|reg|registration|fleet)\b|functional loc"),
    "status": (
        r"status|\b(state|stage|cancell?ed|void(ed)?|estado|stato|statut)\b",
        r"^(is )?(done|completed?|closed|finished|erledigt)$",
    ),
    "cost": (
        rf"^(?!.*({_NOT_YET}|cent(er|re)|code))(?=.*total).*(cost|amount|price|\bsum\b)",
        rf"^(?!.*({_NOT_YET}|cent(er|re)|code)).*(cost|kosten|betrag|cout|montant|importe|importo|bedrag|[$€£]|\b(amount|price|spend|spent|expenses?|usd|eur|gbp)\b)",
        r"^total$",
    ),
    "reading": (r"reading|odomet|mileage|counter|\b(stand|smu|hm)\b", r"\b(hours|hrs|km|miles|cycles|value|meter)\b"),
    "asset_number": (
        r"^(machine|asset|equip\w*|vehicle|unit|fleet) ?(no|nr|num|number|id|code|tag|#)$",
        r"^(machine|asset|equipment|vehicle|tag|id)$",
    ),
    "installed_on": (r"^(?!.*(cost|\bby\b)).*(install|commission|in service|start ?up)",),
    "task": (
        r"^(component|part|task|activity|service|job plan)( name)?$",
        r"\b(task|pm|job)\b.*(descr|name)",
        r"descr",
    ),
    "duration_minutes": (r"^(?!.*(warm|down)).*\b(minutes|mins?)\b",),
    "duration_hours": (r"\b(est\w*|labou?r|duration|work|man)\b.*\b(hours|hrs?|h)\b",),
    "spare_cost": (r"\b(spares?|parts?|materials?)\b.*(cost|price)",),
    "failure_cost": (r"(failure|breakdown).*cost",),
    "interval": (r"^(?!.*unit).*(freq|interval|\b(every|cycle|periodicity)\b)",),
    "interval_unit": (r"(freq|interval|cycle).*(unit|uom)", r"^(units?|uom)$"),
    "work_order": (
        r"^(w ?o|(work|maintenance|service|repair)? ?order|job|ticket|request|auftrag) ?(no|nr|num|number|id|ref|code|#)$",
        r"^(w ?o|(work|maintenance|service|repair) ?order|ticket|auftrag)$",
    ),
}
"""Patterns from the likeliest down. They are narrower than `_HINTS`, whose guesses the cells must bear out."""


def header_score(name: str, header: str) -> float:
    """From 1 for the likeliest header of that column down to 0 for one that says nothing, or `RULED_OUT`."""
    signs, against = _PATTERNS[name]
    plain = folded(header)
    if against.search(plain):
        return RULED_OUT
    return next((1 - 0.25 * rank for rank, sign in enumerate(signs) if sign.search(plain)), 0)


def likely_headers(name: str, headers: Iterable[str]) -> list[str]:
    """The headers that may hold our column `name`, the likeliest first, with no look at their cells."""
    headers = list(dict.fromkeys(headers))
    if name not in _BY_HEADER_ALONE:
        return sorted((own for own in headers if header_score(name, own) > 0), key=lambda own: -header_score(name, own))
    found = (own for pattern in _BY_HEADER_ALONE[name] for own in headers if re.search(pattern, folded(own)))
    return list(dict.fromkeys(found))
