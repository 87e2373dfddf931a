package report

import (
	_ "embed" // For the template.
	"fmt"
	"html/template"
	"io"
)

//go:embed plan.html
var planTemplate string

type planPage struct {
	*Plan
	Tiles  []tile
	Fleet  []fleetPool
	Plot   template.HTML
	Legend []legendEntry
}

// tile is one of the few figures that a page shows large.
type tile struct{ Title, Value, Detail string }

func (p *Plan) tiles() (tiles []tile) {
	if s := p.Savings; s != nil {
		if s.FleetPerHour != nil {
			tiles = append(tiles, tile{"Saved a month", s.Monthly(s.SavedPerHour), fmt.Sprintf("of %s for all nodes", s.Monthly(s.FleetPerHour))})
		}
		detail := fmt.Sprintf("%d emptied by moves", s.Freed())
		if len(s.AlreadyEmpty) > 0 {
			detail += fmt.Sprintf(", %d empty today", len(s.AlreadyEmpty))
		}
		tiles = append(tiles, tile{"Nodes", fmt.Sprintf("%d → %d", p.Nodes, p.Nodes-len(s.Emptied)), detail})
	}
	change := func(before, after float64) string { return fmt.Sprintf("%.0f → %s", 100*before, percent(after)) }
	tiles = append(tiles, tile{"Hottest 5 % of nodes", change(p.Before.Hot5, p.After.Hot5), inRequests})
	if p.Before.Use != nil {
		tiles = append(tiles, tile{"Hottest 5 % of nodes", change(p.Before.UseHot5, p.After.UseHot5), inUse})
	}
	return append(tiles, tile{"Pods restarted", fmt.Sprint(len(p.Moves)), fmt.Sprintf("of %d, each once", p.Pods)})
}

// WriteHTML writes one page that loads nothing else and runs no script.
func (p *Plan) WriteHTML(w io.Writer) (err error) {
	page := planPage{Plan: p, Tiles: p.tiles(), Fleet: p.fleet}
	if p.Savings != nil || len(p.Moves) > 0 {
		draw := p.heatPlot
		if p.Savings != nil {
			draw = p.keptPlot
		}
		chart, legend := draw()
		page.Legend = legend
		if page.Plot, err = svg(chart, 810, 240); err != nil {
			return err
		}
	}
	t, err := template.New("plan").Funcs(template.FuncMap{
		"percent": percent,
		"count":   count,
		"basis":   basisOf,
		"style":   style,
		"ordinal": func(i int) int { return i + 1 },
		// A long table shows its first rows, and folds the others.
		"first": func(all []Restart) []Restart { return all[:min(len(all), restartsShown)] },
		"rest":  func(all []Restart) []Restart { return all[min(len(all), restartsShown):] },
	}).Parse(leadTemplate + planTemplate)
	if err != nil {
		return err
	}
	return t.Execute(w, page)
}

const restartsShown = 8 // A quarter of a screen.
