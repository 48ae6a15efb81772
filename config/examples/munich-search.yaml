# Does a search find walls in Munich that are as good as the two that were picked by eye?
version: 2
extends: munich
scenarios:
  street: remove
  walls: remove
  facades: remove
  picked: &picked
    drops: 40
    realizations: 50
    schemes: [conventional/lmmse, &long long-term/lmmse/joint]
    tuning: {drops: 12, realizations: 30}
    what_if: walls
    system: {pilots: &pilots {long_term_repeats: 16}}
    sweep:
      modem: {capped: {}, unlimited: {radio.max_se: null}}
  searched:
    <<: *picked
    system: {pilots: *pilots, ris: {placement: {count: 2, candidates: facades}}}

figures:
  street: remove
  walls: remove
  gain: remove
  best: remove
  ranking: remove
  facades: remove
  places:
    kind: placement
    scenario: searched
    at: {modem: unlimited}
    title: "Munich (map data © OpenStreetMap contributors)"

claims:
  bound: remove
  pilots: remove
  interference: remove
  capped:
    text: With a 5G modem, the search's places are within 2% of the picked ones, or better
    of: {scenario: searched, scheme: *long, at: {modem: capped}}
    over: {scenario: picked, scheme: *long, at: {modem: capped}}
    above: 0.98
  unlimited:
    text: They are with no cap too
    of: {scenario: searched, scheme: *long, at: {modem: unlimited}}
    over: {scenario: picked, scheme: *long, at: {modem: unlimited}}
    above: 0.98
