package report

import (
	"cmp"
	_ "embed" // For the template.
	"html/template"
	"io"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
	v1 "k8s.io/api/core/v1"
	resourcehelper "k8s.io/component-helpers/resource"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

//go:embed page.html
var pageTemplate string

//go:embed lead.html
var leadTemplate string

//go:embed style.css
var styleSheet string

func style() template.CSS { return template.CSS(styleSheet) }

// These keep the page's tables to about a screen each.
const hottestShown, sizesShown = 5, 25

type page struct {
	section
	Lead     Lead
	Pools    []section
	Legend   []string
	Unplaced []unplacedSize
	Notes    note.List
}

// section is the figures and plots of all nodes, or of one pool.
type section struct {
	Title, Verdict string
	Columns        []string
	Runs           []pageRun
	Loads          []template.HTML
	History        template.HTML
	// Untouched is set for a pool in which no run differs from its start.
	Untouched bool
}

type pageRun struct {
	Name, Colour string
	Figures      []string
	Hottest      []hotNode
}

type hotNode struct {
	Node        string
	Resource    v1.ResourceName
	Utilisation float64
}

// unplacedSize counts, for each run, the unplaced pods of one size.
type unplacedSize struct {
	Size     string
	Counts   []int
	requests v1.ResourceList
}

// WriteHTML writes one page that loads nothing else and runs no script.
func (c *Comparison) WriteHTML(w io.Writer) error {
	all, err := c.section(c.title(), "")
	if err != nil {
		return err
	}
	p := page{
		section: all, Lead: c.Lead(), Notes: c.Notes,
		Legend:   strings.Split(strings.ReplaceAll(strings.TrimSpace(figures.LegendOf(c.results())), "   ", "\n"), "\n"),
		Unplaced: c.unplacedBySize(),
	}
	for _, pool := range c.pools {
		part, err := pool.section(pool.heading(), pool.poolVerdict())
		if err != nil {
			return err
		}
		part.Untouched = pool.untouched()
		p.Pools = append(p.Pools, part)
	}
	most := 1
	for _, size := range p.Unplaced {
		most = max(most, slices.Max(size.Counts))
	}
	t, err := template.New("page").Funcs(template.FuncMap{
		"percent": percent,
		"style":   style,
		"share":   func(n int) int { return (100*n + most - 1) / most },
	}).Parse(leadTemplate + pageTemplate)
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

func (c *Comparison) section(title, verdict string) (s section, err error) {
	s = section{Title: title, Verdict: verdict, Columns: figures.ColumnsOf(c.results())[1:]}
	for i, result := range c.results() {
		s.Runs = append(s.Runs, pageRun{
			Name:    result.Name,
			Colour:  hex(c.colour(i)),
			Figures: result.Cells()[1:],
			Hottest: hottestNodes(c.Runs[i]),
		})
	}
	for _, load := range c.loadPlots(false) {
		image, err := svg(load, 270, 230)
		if err != nil {
			return s, err
		}
		s.Loads = append(s.Loads, image)
	}
	s.History, err = svg(c.historyPlot(), 810, 250)
	return s, err
}

// svg draws a plot for inlining. No text from the user is ever in such a plot.
func svg(p *plot.Plot, width, height vg.Length) (template.HTML, error) {
	const inset = 8 // Labels at the edge would be cut off.
	canvas := vgsvg.New(width, height)
	p.Draw(draw.Crop(draw.New(canvas), inset, -inset, inset, -inset))
	var b strings.Builder
	if _, err := canvas.WriteTo(&b); err != nil {
		return "", err
	}
	_, image, _ := strings.Cut(b.String(), "<svg")
	return template.HTML("<svg" + image), nil
}

// hottestNodes returns the hottest few nodes, each for its hottest resource.
func hottestNodes(run Run) []hotNode {
	var all, hottest []hotNode
	for _, resource := range figures.Resources {
		for _, load := range run.Loads(resource) {
			all = append(all, hotNode{load.Node, resource, load.Utilisation})
		}
	}
	slices.SortStableFunc(all, func(a, b hotNode) int { return cmp.Compare(b.Utilisation, a.Utilisation) })
	for _, n := range all {
		if len(hottest) < hottestShown && !slices.ContainsFunc(hottest, func(h hotNode) bool { return h.Node == n.Node }) {
			hottest = append(hottest, n)
		}
	}
	return hottest
}

// unplacedBySize returns the sizes most often unplaced, from the largest down,
// and a last row for all the others.
func (c *Comparison) unplacedBySize() []unplacedSize {
	var sizes []unplacedSize
	index := map[string]int{}
	for r, run := range c.Runs {
		for _, pod := range run.Unplaced() {
			size := scenario.Size(pod)
			if _, ok := index[size]; !ok {
				index[size] = len(sizes)
				requests := resourcehelper.PodRequests(pod, resourcehelper.PodResourcesOptions{})
				sizes = append(sizes, unplacedSize{size, make([]int, len(c.Runs)), requests})
			}
			sizes[index[size]].Counts[r]++
		}
	}
	slices.SortStableFunc(sizes, func(a, b unplacedSize) int { return slices.Max(b.Counts) - slices.Max(a.Counts) })
	shown := sizes[:min(len(sizes), sizesShown)]
	slices.SortStableFunc(shown, func(a, b unplacedSize) int {
		return cmp.Or(b.requests.Cpu().Cmp(*a.requests.Cpu()), b.requests.Memory().Cmp(*a.requests.Memory()))
	})
	if len(shown) == len(sizes) {
		return shown
	}
	others := unplacedSize{Size: count(len(sizes)-len(shown), "other size"), Counts: make([]int, len(c.Runs))}
	for _, size := range sizes[len(shown):] {
		for r, n := range size.Counts {
			others.Counts[r] += n
		}
	}
	return append(shown, others)
}
