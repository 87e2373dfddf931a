package report

import (
	"fmt"
	"io"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/util/duration"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/rebalance"
	"github.com/gradstable/gradstable/internal/whatif/note"
)

// Status is what an installed scheduler is doing. It is also the JSON output. What could
// not be read is nil, and Unread says why.
type Status struct {
	Lead
	Time       time.Time `json:"time"`
	Deployment string    `json:"deployment"`
	Profile    string    `json:"profile"`
	// Leader is empty if no replica holds the lease. It is nil without leader election too.
	Leader *string `json:"leader,omitempty"`
	// Rebalance, Consolidate and Usage are nil without those arguments.
	Rebalance   *MoveStatus  `json:"rebalance,omitempty"`
	Consolidate *SpareStatus `json:"consolidate,omitempty"`
	Usage       *UseStatus   `json:"usage,omitempty"`
	Unread      []string     `json:"unread"`
	Notes       note.List    `json:"notes"`
}

// MoveStatus is the part of a Status on moves.
type MoveStatus struct {
	Mode config.RebalanceMode `json:"mode"`
	// Paused says that Namespace, that of the scheduler's lease, is annotated so.
	Namespace string          `json:"namespace"`
	Paused    *bool           `json:"paused,omitempty"`
	InWindow  bool            `json:"inWindow"`
	Windows   []config.Window `json:"windows,omitempty"`
	TimeZone  string          `json:"timeZone,omitempty"`
	PerHour   int             `json:"maxMovesPerHour"`
	// The next three are read from the record of moves, which a dry run does not keep.
	Budget     *int           `json:"budget,omitempty"`
	InProgress []MoveInStatus `json:"inProgress,omitzero"`
	// Barred controllers have no pod moved until their spec changes.
	Barred []string           `json:"barred,omitempty"`
	Lately *rebalance.History `json:"lately,omitempty"`
}

// MoveInStatus is a move in progress.
type MoveInStatus struct {
	Pod    string       `json:"pod"`
	From   string       `json:"from"`
	To     string       `json:"to"`
	Method moves.Method `json:"method,omitempty"`
	Surge  bool         `json:"surge"`
	// A Queued move has its room held, and has not begun.
	Queued  bool      `json:"queued"`
	Began   time.Time `json:"began,omitzero"`
	Overdue bool      `json:"overdue"`
}

// SpareStatus is the part of a Status on the target.
type SpareStatus struct {
	Target float64  `json:"target"`
	Spare  []string `json:"spare,omitzero"`
	Wanted *int     `json:"wanted,omitempty"`
	// PerHour is the price of the spare nodes, if the configuration has one for any node.
	PerHour *float64 `json:"sparePerHour,omitempty"`
}

// UseStatus is the part of a Status on measured use.
type UseStatus struct {
	Source   string `json:"source"`
	Nodes    int    `json:"nodes,omitempty"`
	Measured *int   `json:"measured,omitempty"`
}

// SetRecord takes in the record of moves.
func (m *MoveStatus) SetRecord(record rebalance.Record, now time.Time) {
	m.Budget, m.InProgress = new(record.Spent.Left(now, m.PerHour)), []MoveInStatus{}
	for _, move := range record.Moves {
		m.InProgress = append(m.InProgress, MoveInStatus{
			Pod: move.Namespace + "/" + move.Pod, From: move.From, To: move.To, Method: move.Method,
			Surge: move.Surge != nil, Queued: move.Queued, Began: move.Began, Overdue: !move.Queued && now.After(move.Deadline),
		})
	}
	for _, c := range record.Barred {
		m.Barred = append(m.Barred, fmt.Sprintf("%s %s/%s", c.Owner.Kind, c.Namespace, c.Owner.Name))
	}
}

// Judge sets the Lead, once all has been read.
func (s *Status) Judge() {
	s.Unread, s.Notes = append([]string{}, s.Unread...), append(note.List{}, s.Notes...)
	s.Verdict, s.Next = s.doing()
	if m := s.Rebalance; m != nil {
		for _, move := range m.InProgress {
			if move.Overdue {
				s.risk("The move of %s is overdue. Look at its replacement on %s.", move.Pod, move.To)
			}
		}
		if m.Lately != nil && m.Lately.Failed > 0 {
			s.risk("%s failed lately.", count(m.Lately.Failed, "move"))
		}
		if len(m.Barred) > 0 {
			s.risk("%s", note.Note{What: "After a failed move, some controllers have no pod moved until their spec changes", Count: len(m.Barred), Names: m.Barred})
		}
	}
	if c := s.Consolidate; c != nil && c.Wanted != nil && *c.Wanted > 0 {
		s.risk("The target takes at least %s.", count(*c.Wanted, "more node"))
	}
	if u := s.Usage; u != nil && u.Measured != nil && *u.Measured < u.Nodes {
		s.risk("Use is not measured on %s, where requests stand in.", count(u.Nodes-*u.Measured, "node"))
	}
	for _, what := range s.Unread {
		s.risk("%s", what)
	}
}

func (s *Status) doing() (verdict, next string) {
	m := s.Rebalance
	if s.Leader != nil && *s.Leader == "" {
		namespace, name, _ := strings.Cut(s.Deployment, "/")
		return "No replica of GradStable leads, so the pods that name it wait, and none moves.",
			fmt.Sprintf("kubectl -n %s describe deployment %s", namespace, name)
	}
	if m == nil {
		return "GradStable is set to place pods, and to move none.", "gradstable plan shows what moves would gain."
	}
	annotate := fmt.Sprintf("kubectl annotate namespace %s %s", m.Namespace, rebalance.PausedAnnotation)
	switch {
	case m.Paused != nil && *m.Paused:
		return "Moves are paused. Pods are placed as ever.", "To go on: " + annotate + "-"
	case m.Mode == config.DryRun:
		return "GradStable is in a dry run: it reports moves, and makes none.", "gradstable plan lists all moves. To make them, set rebalance.mode to Evict."
	}
	next = "To pause moves: " + annotate + "=true --overwrite"
	switch {
	case len(m.InProgress) > 0:
		return fmt.Sprintf("GradStable is moving %s.", count(len(m.InProgress), "pod")), next
	case !m.InWindow:
		return "GradStable moves no pod until a window opens.", next
	case m.Budget == nil || m.Paused == nil:
		return "GradStable is set to move pods. Whether it does could not be read.", next
	case *m.Budget == 0:
		return "GradStable moves no pod for now, as the hour's budget is spent.", next
	}
	return "GradStable may move pods, and none is moving now.", next
}

// WriteJSON writes the status as JSON.
func (s *Status) WriteJSON(w io.Writer) error { return writeJSON(w, s) }

const unknown = "unknown"

// WriteText writes the status for a person.
func (s *Status) WriteText(w io.Writer) error {
	var nodes []string
	if s.Consolidate != nil {
		nodes = append(nodes, s.Consolidate.Spare...)
	}
	if s.Rebalance != nil {
		for _, move := range s.Rebalance.InProgress {
			nodes = append(nodes, move.From, move.To)
		}
	}
	t := newText(s.Lead, nodes...)
	t.field("Scheduler", fmt.Sprintf("%s, in the Deployment %s", s.Profile, s.Deployment))
	if s.Leader != nil && *s.Leader != "" {
		t.field("Leader", *s.Leader)
	}
	s.Rebalance.writeFields(t, s.Time)
	s.Consolidate.writeFields(t, s.Usage != nil && s.Usage.Measured != nil)
	switch u := s.Usage; {
	case u == nil:
		t.field("Use", "not measured, so requests alone count")
	case u.Measured == nil:
		t.field("Use", fmt.Sprintf("from %s, for an unknown number of nodes", u.Source))
	default:
		t.field("Use", fmt.Sprintf("from %s, which measures %d of %s", u.Source, *u.Measured, count(u.Nodes, "node")))
	}
	s.Rebalance.writeMoves(t, s.Time)
	return t.finish(w, s.Notes)
}

func (t *text) field(name, value string) { t.hang(fmt.Sprintf("%-12s", name+":"), value) }

func (m *MoveStatus) writeFields(t *text, now time.Time) {
	if m == nil {
		t.field("Mode", "no moves")
		return
	}
	t.field("Mode", string(m.Mode))
	paused := unknown
	if m.Paused != nil {
		paused = map[bool]string{true: "yes", false: "no"}[*m.Paused]
	}
	t.field("Paused", paused)
	window := "always open"
	if len(m.Windows) > 0 {
		var all []string
		for _, w := range m.Windows {
			all = append(all, fmt.Sprintf("at %q for %s", w.Schedule, w.Duration))
		}
		window = fmt.Sprintf("%s; opens %s, %s", map[bool]string{true: "open", false: "closed"}[m.InWindow], list(all), m.TimeZone)
	}
	t.field("Window", window)
	if m.Budget != nil {
		t.field("Budget", fmt.Sprintf("%d left of %s an hour", *m.Budget, count(m.PerHour, "move")))
	} else {
		t.field("Budget", count(m.PerHour, "move")+" an hour")
	}
	switch h := m.Lately; {
	case h == nil:
		t.field("Lately", unknown)
	case m.Mode == config.DryRun:
		t.field("Lately", count(h.WouldMove, "pod")+" would move")
	default:
		t.field("Lately", fmt.Sprintf("%d moved, %d failed, %d refused", h.Moved, h.Failed, h.Refused))
	}
	if m.Lately != nil && m.Lately.LastPause != nil {
		t.field("Last pause", fmt.Sprintf("%s ago. %s", age(m.Lately.LastPause.Time, now), m.Lately.LastPause.Message))
	}
}

func (m *MoveStatus) writeMoves(t *text, now time.Time) {
	const shown = 10 // An hour of the default budget.
	if m == nil {
		return
	}
	if len(m.InProgress) > 0 {
		rows := [][]string{{"pod", "from", "to", "for", "state"}}
		for _, move := range m.InProgress {
			rows = append(rows, []string{move.Pod, t.node(move.From), t.node(move.To), string(move.Method), move.state(now)})
		}
		t.heading("Moves in progress:")
		t.table(rows)
	}
	if m.Lately == nil || len(m.Lately.Events) == 0 {
		return
	}
	t.heading("The latest events, by age and namespace:")
	for _, e := range m.Lately.Events[:min(len(m.Lately.Events), shown)] {
		t.hang(fmt.Sprintf("  %-7s%-13s", age(e.Time, now), e.Reason), e.Namespace+": "+e.Message)
	}
}

func (m *MoveInStatus) state(now time.Time) string {
	switch {
	case m.Queued:
		return "waits for the move before it"
	case m.Began.IsZero(): // An earlier release has recorded it.
		return "begun"
	case m.Surge:
		return fmt.Sprintf("begun %s ago, replacement first", age(m.Began, now))
	}
	return fmt.Sprintf("begun %s ago", age(m.Began, now))
}

func age(since, now time.Time) string { return duration.HumanDuration(max(now.Sub(since), 0)) }

func (c *SpareStatus) writeFields(t *text, byUse bool) {
	if c == nil {
		t.field("Target", "none, so no node is spare")
		return
	}
	t.field("Target", percent(c.Target)+map[bool]string{true: " in requests and in use", false: " in requests"}[byUse])
	if c.Spare == nil {
		t.field("Spare", unknown)
		return
	}
	spare := count(len(c.Spare), "node")
	if c.PerHour != nil {
		spare += fmt.Sprintf(", at %s a month", monthly(*c.PerHour, ""))
	}
	if len(c.Spare) > 0 {
		names := make([]string, len(c.Spare))
		for i, name := range c.Spare {
			names[i] = t.node(name)
		}
		spare = note.Note{What: spare, Count: len(names), Names: names}.String()
	}
	t.field("Spare", spare)
}
