"""Guesses at headers and words in German, French, Spanish and looser English. A planner confirms them as a mapping."""

import re

from plantsched.app.sheets.importing.systems import Translation, words_for
from plantsched.app.sheets.routings import STEP_STATUS
from plantsched.app.sheets.supplies import RECEIPT_STATUS

_REMARK = re.compile(r"\s*[(\[].*")
_FIELDS = words_for(
    {
        "id": "Auftrag|Auftragsnummer|Auftrags-Nr|Fertigungsauftrag|Nummer|Nr|No|Ordre|OF|Orden|Pedido",
        "product": "Artikel|Artikelnummer|Artikel-Nr|Produkt|Materialnummer|Produit|Article|Producto|Artículo|Item",
        "name": "Bezeichnung|Benennung|Désignation|Descripción",
        "quantity": "Menge|Sollmenge|Auftragsmenge|Anzahl|Stück|Quantité|Cantidad",
        "quantity_done": "Gutmenge|Istmenge|Gefertigt|Quantité produite|Cantidad producida|Made|Produced",
        "unit": "Einheit|ME|Mengeneinheit|Unité|Unidad",
        "due": "Termin|Liefertermin|Endtermin|Fällig|Échéance|Date de livraison|Fecha de entrega|Finish date",
        "release": "Freigabe|Frühester Start|Date de lancement",
        "status": "Stand|Zustand|Statut|État|Estado|State",
        "priority": "Priorität|Priorité|Prioridad",
        "machine": "Maschine|Linie|Anlage|Arbeitsplatz|Ligne|Máquina|Línea|Machine|Line",
        "step": "Vorgang|Arbeitsgang|AG|AVO|Opération|Operación|Phase|Fase",
        "setup_minutes": "Rüstzeit|Rüsten|Réglage|Temps de réglage|Preparación",
        "minutes_each": "Stückzeit|Zeit je Einheit|Temps unitaire|Tiempo unitario",
        "rate": "Leistung|Ausstoß|Durchsatz|Cadence|Velocidad|Rate|Speed",
        "hours": "Stunden|Dauer|Laufzeit|Bearbeitungszeit|Heures|Durée|Horas",
        "die": "Werkzeug|Düse|Filière|Outil|Matriz",
        "material": "Werkstoff|Matière",
        "color": "Farbe|Couleur",
        "family": "Familie|Programm|Famille|Familia",
        "size": "Größe|Taille|Tamaño",
    }
)
WORDS: dict[str, Translation] = {
    "status": words_for(
        {
            "open": "Freigegeben|Offen|Angelegt|In Arbeit|Lancé|En cours|Abierto|Liberado|Confirmed|In Progress"
            "|In Process|Not Started|Started|Planned",
            "on_hold": "Gesperrt|Entwurf|Angehalten|Bloqué|Bloqueado|Blocked|Draft|Stopped",
            "done": "Fertig|Erledigt|Abgeschlossen|Terminé|Terminado|Cerrado|Closed|Complete",
            "cancelled": "Storniert|Gelöscht|Annulé|Cancelado|Void|Deleted",
        }
    ),
    "priority": words_for(
        {
            0.5: "Low|Niedrig|Basse|Baja",
            1: "Normal|Medium|Standard|Mittel|Normale",
            3: "High|Hoch|Haute|Alta",
            5: "Urgent|Rush|Eilig|Dringend|Urgente",
        }
    ),
}
WORDS[STEP_STATUS] = lambda word: None if (guess := WORDS["status"](word)) == "on_hold" else guess
WORDS[RECEIPT_STATUS] = WORDS["status"]


def likely_field(header: str) -> str | None:
    guess = _FIELDS(_REMARK.sub("", header[:100]))
    return None if guess is None else str(guess)
