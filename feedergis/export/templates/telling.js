/* Tells a journey in plain words. Minutes are by the clock unless a sentence says "feels". */
const feederTelling = (() => {
  "use strict";
  const { element } = feederShapes;
  const { _, say, number } = feederWords;
  const name = (text) => element("bdi", text);
  const minutes = (value) =>
    (Math.round(value) ? _("{number} min", { number: number(Math.round(value)) }) : _("<1 min")).replaceAll(" ", "\u00a0");
  /* From the rounded figures, so that the reader's own subtraction agrees. */
  const apart = (first, second) => Math.round(first) - Math.round(second);

  function node(tag, className, ...parts) {
    const made = Object.assign(element(tag), { className });
    made.append(...parts);
    return made;
  }

  function badge({ route, colour, text_colour: text }) {
    const made = node("bdi", "badge", route);
    made.style.setProperty("--colour", colour);
    made.style.setProperty("--on-colour", text);
    return made;
  }

  /* Whole minutes that add up to the rounded total: the largest remainders go up. */
  function shares(parts, total) {
    const whole = parts.map(Math.floor);
    const spare = Math.round(total) - whole.reduce((sum, part) => sum + part);
    const order = parts.map((_, i) => i).sort((a, b) => (parts[b] % 1) - (parts[a] % 1));
    order.slice(0, Math.max(spare, 0)).forEach((i) => whole[i]++);
    return whole;
  }

  /* Where stations differ, a trip includes what its station adds to the train ride. */
  const onward = (journey) => (journey.onward < 0.5 ? []
    : [element("p", _("The train takes {minutes} longer than at the best station, and that is counted.", { minutes: minutes(journey.onward) }))]);

  function steps(journey) {
    const { board, alight, station, isHome } = journey;
    const at = () => ({ station: name(station.name) });
    if (!board) return [node("p", "", ...(isHome ? say("Walk from {station}.", at()) : say("Walk to {station}.", at()))), ...onward(journey)];
    const walks = isHome ? [journey.station_walk, journey.walk] : [journey.walk, journey.station_walk];
    // The wait is rounded by itself, so that one bus always has the same.
    const wait = Math.round(journey.wait);
    const [first, ride, last] = shares([walks[0], journey.ride, walks[1]], journey.clock - wait - Math.round(journey.onward));
    const to = (call) => (call.name === station.name ? say("to the station's bus stop") : say("to the stop {stop}", { stop: name(call.name) }));
    const from = (call) => (call.name === station.name ? say("from {station} to the station's bus stop", at())
      : say("from {station} to the stop {stop}", { ...at(), stop: name(call.name) }));
    const every = _("{number} min", { number: number(board.every) });
    const bus = { bus: badge(board), stop: name(board.towards), others: name(board.others), minutes: every };
    const alone = () => (board.towards ? say("for {bus} towards {stop}, every {minutes}", bus) : say("for {bus}, every {minutes}", bus));
    const shared = () => say("for {bus} or {others}, whichever comes first: one every {minutes}", bus);
    const rows = [
      [_("Walk {minutes}", { minutes: minutes(first) }), isHome ? from(board) : to(board)],
      [_("Wait {minutes}", { minutes: minutes(wait) }), board.others ? shared() : alone()],
      [_("Ride {minutes}", { minutes: minutes(ride) }), to(alight)],
      [_("Walk {minutes}", { minutes: minutes(last) }), isHome ? say("home") : say("to {station}", at())],
    ];
    return [node("ol", "", ...rows.map(([step, rest]) => node("li", "", element("b", step), node("span", "", " ", ...rest)))), ...onward(journey)];
  }

  function total(journey, ...lead) {
    const { board } = journey;
    const values = { minutes: element("b", minutes(journey.clock)), bus: board && badge(board) };
    const how = !board ? say("{minutes} on foot", values)
      : board.existing ? say("{minutes} by today's bus {bus}", values) : say("{minutes} by bus {bus}", values);
    return node("p", "total", ...lead, ...how);
  }

  const change = (saved, less, more, same) => (saved ? `${minutes(Math.abs(saved))} ${saved > 0 ? less : more}` : same);

  function allTheWay({ on_foot: onFoot, foot_onward: more }) {
    if (onFoot < 0) return _("The map knows no way to walk from here to a station.");
    const values = { minutes: minutes(onFoot + more), more: minutes(more) };
    return more >= 0.5 ? _("Walking all the way takes {minutes}, counting {more} more on the train.", values)
      : _("Walking all the way takes {minutes}.", values);
  }

  function againstWalking(journey, hardWalk) {
    const { board, clock } = journey;
    const onFoot = journey.on_foot + journey.foot_onward;
    if (!board) {
      const other = hardWalk?.board ? [" ", ...say("Someone who finds walking hard would take {bus}.", { bus: badge(hardWalk.board) })] : [];
      return [_("No bus makes this trip easier than walking."), ...other];
    }
    if (journey.on_foot < 0) return [allTheWay(journey)];
    const saved = apart(onFoot, clock);
    const less = apart(journey.on_foot, journey.walk + journey.station_walk);
    const amount = { amount: minutes(Math.abs(saved)) };
    const bus = {
      change: !saved ? _("no quicker") : saved > 0 ? _("{amount} quicker", amount) : _("{amount} slower", amount),
      minutes: minutes(less),
    };
    const said = [
      allTheWay(journey),
      saved > 0 || less <= 0 ? _("The bus is {change}.", bus) : _("The bus is {change}, but spares you {minutes} of walking.", bus),
    ];
    const felt = { minutes: minutes(journey.felt), before: minutes(journey.felt_before) };
    if (board.existing) said.push(_("The feeders do not change this trip."));
    else if (Math.abs(journey.clock_before - onFoot) > 0.15) {
      said.push(_("By today's buses it takes {minutes}.", { minutes: minutes(journey.clock_before) }));
      said.push(_("It feels like {minutes}, against {before} today.", felt));
    } else said.push(_("It feels like {minutes}, against {before} on foot.", felt));
    return [said.join(" ")];
  }

  const NO_WAY = _("The map knows no way to walk from here to a station, so there are no times for this trip.");

  return {
    /* `hardWalk` is the same trip for someone who finds walking hard. */
    alone(journey, hardWalk) {
      if (!journey) return [element("p", NO_WAY)];
      return [total(journey), ...steps(journey), node("p", "verdict", ...againstWalking(journey, hardWalk))];
    },

    compared(journeys, sides) {
      const [first, second] = journeys;
      const told = journeys.flatMap((journey, i) => (journey
        ? [total(journey, name(sides[i].name), ": "), ...steps(journey)]
        : [node("p", "", name(sides[i].name), `: ${NO_WAY}`)]));
      if (!first || !second) return told;
      const [clock, felt] = [apart(first.clock, second.clock), apart(first.felt, second.felt)];
      const verdict = clock || felt
        ? `${change(clock, "quicker", "slower", "no quicker")} by the clock; it feels ${change(felt, "shorter", "longer", "the same")}.`
        : "about the same.";
      const walking = first.board || second.board ? [element("p", allTheWay(second))] : [];
      return [node("p", "verdict", name(sides[1].name), `: ${verdict}`), ...told, ...walking];
    },

    brief: (journey) => (journey ? total(journey).textContent : _("no way on foot")),
  };
})();
