"""Words of maintenance records in the commoner European languages. Patterns are for text that is `folded`."""

import re

from taskplan.reading.names import any_of, folded

UNPLANNED = any_of("""un_(?:plan|sched) no[nt]_(?:plan|sched|program|prevu|routine) nao_(?:plan|program) ungeplant ongepland
    *correct[ie][vf] *korre[kc]t corre[tc]+iv curati[vf] reactive break_down emergen urgen imprevu straordinari""")
FAULT = any_of("""fail fault accident broke burst blown leak damage crack seiz trip alarm nois worn stuck jam overheat malfunction
    repair defe[ck]t *storung *stoerung *ausfall *schaden *bruch gebrochen gerissen undicht *reparatur instandsetz kaputt
    panne depann fuite casse defaill repar averia fall[ao] falha fuga rot[oa]! rotura quebr vazamento avaria guast
    rottur ripara perdita storing kapot lekk awari napraw uszkodz usterk porucha oprav avhjalp haveri ariza
    ремонт отказ авари поломк *故障 *维修 *修理 *고장""")
CORRECTIVE_CODE = any_of("(?:cm|em|bd|bm|cor|corr|rep|brk|mc|rm|dm|cr)! incident trouble service_call")
PLANNED = any_of("""preven[tc] prev! praventiv prewenc predi[ct] preditiv proactive pm! ppm! pdm! cbm! planned schedul routine
    periodi recurring statutory condition_based vorbeug geplant planmass program[am] planifi systemati rutina rotina
    ordinari gepland planow forebygg планов профилакт *预防 *保养 *예방""")
PERIOD = any_of("""daily weekly month quarter annu?al yearly semi_annual wochentl monatl jahrl jahres mensu?[ae]l mensil
    trimestr semestr semanal annuel hebdo""")
UPKEEP = any_of("""maint servic *wartung entretien revisi[oa] manten manuten tagliando onderhoud konserwac serwis underhall
    bakim pm! ppm! обслуж *保养""")
"""Work that may or may not renew a part."""
CHECK = any_of("""inspe[ck] inspec insp! check test analys analis calibra kalibr survey audit sampl thermogra examin monitor
    *inspektion *prufung gepruft prufen *kontroll controle? verifi ispezion keuring przeglad besiktn осмотр *检查 *点検""")
CARE = any_of("""lubri lube! greas clean wash top_up addition refill flush adjust tighten *schmier *reinig gereinigt graiss
    nettoy engras limpi?ez pulizi ingrass smer smarow ajust reglage nachgestellt eingestellt regola""")
REPLACED = any_of("""replac renew chang(?:e|ed|ing|ement)! change_out c_o(?:ut)?!
    overhaul swap *tausch *wechsel ersetz erneuer remplac cambi reemplaz
    sustitu substitu troc[ao] sostitu vervang wymian vymen byte! bytt degis замен *更换 *交換""")
REPAIRED = any_of("repar *reparatur ripara instandges geschweisst napraw conserto gerepareerd")
NO_MAINTENANCE = any_of("""capital capex upgrade modif improve project admin training install umbau mejora melhoria
    amelior miglior""")
YES = any_of("(?:true|yes|y|1|x|ja|si|sim|oui|wahr|vrai|tak)$")
NO = any_of("(?:false|no|n|0|nein|nao|non|nee|falsch|faux|nie)$")

_NEGATED = re.compile(r"\b(?:no|non|not|without|nao|sem|sin|sans|nicht|keine?|ohne|niet|geen|nie|не) \w+")

STATUSES = {
    "cancelled": any_of("cancel cancl void reject delet duplicate storn annul anul abgebr geannul rechaz отмен"),
    "open": any_of("""open new! pend progress wait hold plan schedul assign approved request overdue defer backlog incomplet
        not! offen in_arbeit in_bearb ouvert en_cours attente abiert en_curso en_proceso abert andamento apert in_corso
        program otwart postpon suspend delay resched verschoben aplaz pospuest adiad rinviat uitgesteld"""),
    "done": any_of("""done comp cmpl clos finish resolv fixed verified erledigt abgeschl geschlossen fertig termin clotur realis
        cerrad finaliz conclu realizad encerrad fechad executad ejecutad chius eseguit gereed afgerond voltooid zakoncz
        zamkni avslut выполн закры *完成"""),
}

ROMANCE = frozenset("de del della du des la le les el los las di da do dos das en em por para con com et y".split())  # noqa: SIM905
"""Where these are common, a phrase names its thing first: "bomba de agua"."""
NO_THING = any_of(
    """(?:der|die|das|den|dem|des|ein|eine|und|oder|mit|von|vom|zum|zur|fur|auf|aus|bei|nach|wegen|ist|war|wurde|neue?[rsn]?|
    |del|della|dell|les|los|las|dos|por|para|con|com|sur|pour|avec|dans|par|une?|una|uma|que|per|suite|apres|sin|sem|
    |het|een|van|voor|naar|och|links|rechts|vorne|hinten|gauche|droite?|avant|arriere|izquierd[oa]|derech[oa]|
    |hors|use[es]?|nuevo|novo|nuovo|neuf|durchgefuhrt|effectuee?|realizad[oa]|general|generale|geral)!
    ge[a-z]{4,}t! verschl[ei]+ss desgast usur danad danific bloque blockiert ruido bruit rumor gerausch vibra
    (?:report|observ|not|perform|appli|document|confirm|detect|updat|requir|caus|us)(?:e|ed|es|ing|ation)?!
    (?:shift|crew|operator|technician|plan|system|equipment|asset|misc|various|excessive|abnormal|minor|major|
    |normal|bad|poor|hand|off|change|cout|material|part|area|point|condition|previous|overdue|follow|gen|kit|
    |hydraulic|hyd|electrical|mechanical|air|water|temp|temperature|pressure|level|shut|shutdown|get|has|than|more)s?!""".replace(
        "|\n    |", "|"
    )
)
"""Words that name no part by themselves."""
MODIFIERS = any_of("(?:hydraulic|hyd|electrical|mechanical|air|water|oil|fuel|coolant|temperature|pressure)!")
"""Words that may begin a part's name, but not end it."""
WHOLE_MACHINE = any_of("entire whole general overall complete gesamt geral (?:all|other|misc|machine|none|n_a)$")


PLACE_OR_DEED = any_of(
    """(?:workshop|shop|yard|depot|garage|road|roadside|field|store|warehouse|office|room|floor|ward|dept|
    |taller|oficina|officina|atelier|werkstatt|attend|send|sent|move|deliver|collect|return|order|supply|make|call|callout|
    |request|rep|revisar|instalar|montar|colocar|hacer|realizar|retirar|soldar|fabricar|software|firmware|item|
    |component|device|date|patient|user|staff|setting|password|location|pos|position|short|long)s?!""".replace(
        "|\n    |", "|"
    )
)
"""Frequent words that a text may seem to replace, but which are no parts."""
SAME_THINGS = {"tire": "tyre", "disk": "disc", "gage": "gauge", "mold": "mould", "muffler": "silencer"}
_PERIOD_DAYS = (
    (any_of("(?:semi|half|bi)_(?:annu?al|year) semestr halbjahr halfjaar polrocz"), 182),
    (any_of("fortnight bi_weekly quincen quinzen"), 14),
    (any_of("bi_monthly bimestr bimensu"), 61),
    (any_of("quarterly trimestr quartal vierteljahr kwarta"), 91),
    (any_of("daily diari[oa] taglich quotidien giornalier dagelijk"), 1),
    (any_of("weekly wochentl semanal hebdo settimanal wekelijk tygodn"), 7),
    (any_of("monthly monat mensu?[ae]l mensil maandelijk miesiecz"), 30),
    (any_of("bienn?i?al"), 730),
    (any_of("ann?ual annuel yearly jahrl jahres jaarlijk roczn"), 365),
)
_UNIT_DAYS = {
    "day|dias|tage|jours|giorni": 1,
    "week|wk|semanas|woch|semaines": 7,
    "month|mth|meses|monat|mois|mesi": 30.4,
    "year|yr|anos|jahr|ans|anni": 365,
}
_NUMBERS = {"two": "2", "three": "3", "four": "4", "five": "5", "six": "6", "twelve": "12"}


def stated_days(text: str) -> int | None:
    """The interval that a text states, as "annual", "mensual" and "every 6 weeks" do."""
    plain = " ".join(_NUMBERS.get(word, word) for word in folded(text).split())
    for units, days in _UNIT_DAYS.items():
        if match := re.search(rf"\b([1-9]\d{{0,2}}) ?(?:{units})(?:s|e|en|ly|lich\w*)?\b(?! ago| old)", plain):
            return int(int(match[1]) * days)
    return next((days for period, days in _PERIOD_DAYS if period.search(plain)), None)


def shows_work(word: str) -> bool:
    """Whether a folded word says what was done or what was wrong, and so is no part's name."""
    return any(words.search(word) for words in (UNPLANNED, FAULT, PLANNED, PERIOD, UPKEEP, CHECK, CARE, REPLACED))


def affirmed(text: str) -> str:
    """The text, folded, without the words that it negates. "Not planned" stays, since it is a name for breakdowns."""
    return _NEGATED.sub(lambda words: words[0] if UNPLANNED.match(words[0]) else "", folded(text))


def kind_shown(text: str) -> str | None:
    """The kind that the first telling word of a text shows."""
    plain = affirmed(text)
    for tier in ((UNPLANNED,), (FAULT, PLANNED, PERIOD), (UPKEEP, CHECK, CARE)):
        if found := [(match.start(), words) for words in tier if (match := words.search(plain))]:
            return "corrective" if min(found, key=lambda own: own[0])[1] in (UNPLANNED, FAULT) else "preventive"
    return None


def kind_of_code(code: str) -> str | None:
    """What a cell of a kind column means by its words."""
    plain = affirmed(code)
    if re.fullmatch(r"z?pm ?0\d|z?pm\d\d", plain):
        return None
    if CORRECTIVE_CODE.search(plain):
        return "corrective"
    return kind_shown(code) or ("preventive" if plain == "mp" else "ignore" if NO_MAINTENANCE.search(plain) else None)


def kind_denied(code: str) -> str | None:
    """The kind that a code says it is not, as "Non-repair" does."""
    negated = _NEGATED.search(folded(code))
    return kind_of_code(negated[0].partition(" ")[2]) if negated else None


def names_a_kind(text: str) -> bool:
    return bool(UNPLANNED.search(folded(text)) or PLANNED.search(folded(text)))


def kind_of_title(title: str) -> str | None:
    """The one kind that a file's name shows. "Maintenance" shows none, and nor does "PM and CM"."""
    plain = affirmed(title)
    is_planned = PLANNED.search(UNPLANNED.sub("", plain))
    if UNPLANNED.search(plain) or "cm" in plain.split():
        return None if is_planned else "corrective"
    if FAULT.search(plain):
        return None if is_planned or UPKEEP.search(plain) else "corrective"
    return "preventive" if is_planned else None


def status_of_code(code: str) -> str | None:
    status = next((status for status, words in STATUSES.items() if words.search(folded(code))), None)
    return "open" if status == "done" and not STATUSES["done"].search(affirmed(code)) else status
