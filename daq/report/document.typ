// The PDF of a document. Its strings arrive as data, and nothing here evaluates one.
#let doc = json(bytes(sys.inputs.document))
#let (ink, grey, rule, blue, amber) = ("#1a1a1a", "#555555", "#dddddd", "#0072b2", "#b34700").map(rgb)
#let verdict-colours = ("pass": rgb("#007a59"), "fail": rgb("#b3261e"), "not shown": amber)

#set document(title: doc.title)
#set text(font: "DejaVu Sans", size: 8.8pt, fill: ink, hyphenate: false)
#set par(leading: 0.55em, spacing: 0.9em)
#set list(spacing: 0.7em)
#set page(paper: "a4", margin: (x: 17mm, top: 16mm, bottom: 20mm), footer: context {
  set text(size: 7pt, fill: grey)
  let headlines = doc.notices.map(notice => notice.headline).join(" ")
  let title = doc.title.clusters()
  grid(
    columns: (1fr, auto),
    gutter: 2em,
    [#title.slice(0, calc.min(title.len(), 80)).join() #h(1em) #text(fill: amber, strong(headlines))],
    [Page #counter(page).display() of #counter(page).final().first()],
  )
})
#show heading.where(level: 1): it => block(
  width: 100%, above: 1.7em, below: 0.9em, inset: (bottom: 4pt), stroke: (bottom: 0.6pt + ink), sticky: true,
  text(size: 11pt, it.body),
)
#show heading.where(level: 2): it => block(above: 1.4em, below: 0.6em, sticky: true, text(size: 9pt, it.body))

// A word that is wider than its place, such as a hash, may break anywhere.
#show regex("\S{21,}"): word => box(layout(place => {
  if measure(word.text).width <= place.width { word } else { word.text.clusters().join(sym.zws) }
}))

// A number stays with its unit.
#show regex("[−+]?\d[\d.]* (%|(°C|min|[mµk]?[AWJsΩ])\b)"): box

#let facts(pairs, columns) = block(above: 1.1em, below: 1.1em, grid(
  columns: columns, column-gutter: 1em, row-gutter: 0.7em,
  ..pairs.map(((name, value)) => (text(fill: grey, name), value)).flatten(),
))

#let verdict(word) = text(fill: verdict-colours.at(word, default: ink), strong(upper(word)))

#let data-table(data) = {
  let verdicts = data.header.position(name => name == "Verdict")
  set text(size: if data.shares.sum() > 118 { 6.4pt } else { 7.4pt })
  block(breakable: data.rows.len() > 12 or verdicts != none, table(
    columns: data.shares.map(share => share * 1fr),
    align: data.numeric.map(numeric => top + if numeric { right } else { left }),
    inset: (x, _) => (y: 3pt, left: if x > 0 { 4pt } else { 0pt }, right: 3pt),
    stroke: (_, y) => (bottom: 0.5pt + if y == 0 and data.header.len() > 0 { ink } else { rule }),
    ..if data.header.len() > 0 { (table.header(..data.header.map(strong)),) },
    ..data.rows.map(row => row.enumerate().map(((at, cell)) => if at == verdicts { verdict(cell) } else { cell })).flatten(),
  ))
}

#text(size: 7.5pt, fill: grey, tracking: 0.08em, upper(doc.kind))
#block(above: 0.8em, below: 1.3em, text(size: 16pt, strong(doc.title)))
#for notice in doc.notices {
  block(width: 100%, inset: 7pt, stroke: 2pt + amber, fill: rgb("#fff4e8"))[#strong(notice.headline) #notice.detail]
}
#let colour = verdict-colours.at(doc.verdict + "", default: blue)
#block(width: 100%, inset: 10pt, stroke: (left: 4pt + colour), fill: colour.lighten(92%), {
  if doc.verdict != none { block(text(size: 15pt, verdict(doc.verdict))) }
  text(size: 10.5pt, doc.answer)
})
#facts(doc.particulars, (auto, 1fr, auto, 1fr))
#if doc.summary != none {
  heading(doc.summary.title)
  data-table(doc.summary)
}
#heading(doc.remarks_heading)
#if doc.remarks.len() > 0 { text(size: 8pt, list(..doc.remarks)) } else [None.]
#if doc.signatures.len() > 0 {
  v(1fr)
  let line(label) = block(width: 100%, stroke: (top: 0.5pt + ink), inset: (top: 3pt), text(size: 7pt, fill: grey, label))
  block(breakable: false, inset: (top: 24pt), grid(
    columns: (2fr, 2fr, 1fr), column-gutter: 1.5em, row-gutter: 24pt,
    ..doc.signatures.map(role => (role + " (name)", "Signature", "Date").map(line)).flatten(),
  ))
}
#pagebreak(weak: true)

#let figures = counter("figures")
#let show-section(section) = {
  heading(section.heading)
  for paragraph in section.paragraphs { par(paragraph) }
  if section.facts.len() > 0 { text(size: 8pt, facts(section.facts, (1fr, 3.4fr))) }
  if section.points.len() > 0 { list(..section.points) }
  for data in section.tables {
    heading(level: 2, data.title)
    data-table(data)
  }
  for plot in section.plots {
    figures.step()
    block(breakable: false, width: 100%, above: 1.3em, below: 1.6em, {
      if plot.svg == "" [This plot could not be drawn.] else {
        align(center, image(bytes(plot.svg), format: "svg", width: 84%, alt: plot.caption))
      }
      text(size: 8pt)[*Figure #context figures.display().* #plot.caption]
    })
  }
  if section.listing != "" {
    block(width: 100%, inset: 6pt, stroke: 0.5pt + rule, text(size: 8.5pt, raw(section.listing.trim(), block: true)))
  }
}
#for section in doc.sections {
  // A plot stays on one page with the few words that lead to it.
  let is-short = section.plots.len() == 1 and section.tables.len() == 0 and section.points.len() < 6
  if is-short { block(breakable: false, above: 1.7em, show-section(section)) } else { show-section(section) }
}
