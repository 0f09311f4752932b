package demo

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/mrf/caller"
)

// The ladder is ASCII, because East Asian terminals draw box characters twice as wide.
const (
	marginWidth = 9  // for the time
	leftWidth   = 43 // between the caller's line and the server's
	rightWidth  = 41 // between the server's line and the callee's

	// shortestPause between two events gets an empty row.
	shortestPause = 500 * time.Millisecond
)

// ladder draws the three parties and what passes between them.
type ladder struct {
	out        io.Writer
	began, now time.Time
	stamp      string   // the time, until a row has shown it
	tags       []string // in order of appearance
	met        []criterion
	hears      string
}

type criterion struct {
	name string
	met  bool
}

func newLadder(out io.Writer) *ladder {
	fmt.Fprintf(out, "%*s%*s%*s\n", marginWidth+4, "caller", leftWidth-1, "mrf", rightWidth+2, "callee")
	return &ladder{out: out}
}

func (l *ladder) advance(to time.Time) {
	if l.began.IsZero() {
		l.began = to
	} else if to.Sub(l.now) >= shortestPause {
		l.stamp = ""
		l.row("", "")
		l.row(l.meanwhile(), "")
		l.row("", "")
	}
	l.now, l.stamp = to, fmt.Sprintf("%.3f s", to.Sub(l.began).Seconds())
}

func (l *ladder) meanwhile() string {
	switch l.hears {
	case "guidance", "ringback":
		return "<" + centre(" mrf plays "+l.hears+" ", "~", leftWidth-1)
	case "conversation":
		return "<" + centre(" the callee's audio, which bypasses mrf ", "~", leftWidth+rightWidth)
	}
	return ""
}

// row draws text on either side of the server's line. A left that is too long covers it.
func (l *ladder) row(left, right string) {
	if len(left) <= leftWidth {
		left = fmt.Sprintf("%-*s|%s", leftWidth, left, right)
	}
	fmt.Fprintf(l.out, "%*s |%-*s|\n", marginWidth-1, l.stamp, leftWidth+1+rightWidth, left)
	l.stamp = ""
}

// message draws what one of the phones sent or received.
func (l *ladder) message(phone caller.Party, m caller.Message) {
	draw, width := func(text string) { l.row(text, "") }, leftWidth
	if phone == caller.Callee {
		draw, width = func(text string) { l.row("", text) }, rightWidth
	}
	label := "-- " + l.label(m) + " "
	shaft := label + strings.Repeat("-", max(width-len(label)-1, 0))
	if rightwards := m.Sent == (phone == caller.Caller); rightwards {
		draw(shaft + ">")
	} else {
		draw("<" + shaft[1:] + "-")
	}
	for _, h := range m.Notable {
		if h.Name == "P-Early-Media" {
			draw("   " + h.Name + ": " + h.Value)
		}
	}
}

var (
	requestUser  = regexp.MustCompile(`^INVITE sip:([^@ ]+)@`)
	requestCause = regexp.MustCompile(`^INVITE \S+(;cause=\d+)`) // RFC 4458
)

func (l *ladder) label(m caller.Message) string {
	label := m.Summary
	if m.Status != 0 && m.Method != "INVITE" {
		label += " (" + m.Method + ")"
	}
	if user := requestUser.FindStringSubmatch(m.Text); user != nil && m.Dialog == "" {
		label += " " + user[1]
	}
	if cause := requestCause.FindStringSubmatch(m.Text); cause != nil {
		label += cause[1]
	}
	if m.Dialog != "" {
		if !slices.Contains(l.tags, m.Dialog) {
			l.tags = append(l.tags, m.Dialog)
		}
		label += fmt.Sprint(", tag ", slices.Index(l.tags, m.Dialog)+1)
	}
	if m.Media != "" {
		label += ", SDP"
	}
	return label
}

// criteria draws the filter criteria across the ladder, if they have changed.
func (l *ladder) criteria(now []criterion, hears string) {
	l.hears = hears
	if slices.Equal(now, l.met) {
		return
	}
	l.met = now
	var boxes []string
	for _, c := range now {
		box := "[ ] "
		if c.met {
			box = "[x] "
		}
		boxes = append(boxes, box+c.name)
	}
	l.across(strings.Join(boxes, "  "))
}

func (l *ladder) warning(text string) { l.across("mrf warns: " + text) }

func (l *ladder) across(text string) { l.row(centre(text, " ", leftWidth+1+rightWidth), "") }

func centre(text, fill string, width int) string {
	spare := max(width-len(text), 0)
	return strings.Repeat(fill, spare/2) + text + strings.Repeat(fill, spare-spare/2)
}
