package ledger

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/tiers"
)

// WindowID names one window, as its series, a colon and its place in the series.
type WindowID string

const (
	lifetimeWindow WindowID = "lifetime:"
	// signupSeries is the months since the account was created.
	signupSeries = "signup"
	// keepCounts outlasts any grace period or billing retry that could bring a window back.
	keepCounts = 100 * 24 * time.Hour
)

func (id WindowID) series() string {
	series, _, _ := strings.Cut(string(id), ":")
	return series
}

// Count is what one window has paid for.
type Count struct {
	Window WindowID     `json:"window"`
	Used   int64        `json:"used"`
	End    instant.Time `json:"end,omitempty"`
	// Passed is the part of Used that another account's count already has.
	Passed int64 `json:"passed,omitempty"`
	// Drawn is what had been used or held when the window came to be worth only Worth, and Owed the debt for that.
	Drawn int64 `json:"drawn,omitempty"`
	Owed  int64 `json:"owed,omitempty"`
	Worth int64 `json:"worth,omitempty"`
	// Prorated keeps the count for longer, since late news can still change what the window was worth.
	Prorated bool `json:"prorated,omitempty"`
	// Alerted is the highest percentage of the limit for which an alert has been raised.
	Alerted int `json:"alerted,omitempty"`
}

// window is the running window of a meter. With no limit it is zero, and it has no End if it never resets.
type window struct {
	ID  WindowID
	End instant.Time
	tiers.Allowance
}

// calendarWindow returns the window that has the account's date, and ends when its last date does in the account's zone.
func (b *Book) calendarWindow(per tiers.Window) window {
	day := calendarDay{per: per}
	day.date, day.zone = b.date()
	if day != b.lastDay {
		b.lastDay, b.lastWindow = day, day.window()
	}
	return b.lastWindow
}

// calendarDay is all that a calendar window depends on.
type calendarDay struct {
	per  tiers.Window
	date time.Time
	zone *time.Location
}

func (d calendarDay) window() window {
	first := d.date
	var next time.Time
	switch d.per {
	case tiers.Week:
		first = first.AddDate(0, 0, -(int(first.Weekday())+6)%7)
		next = first.AddDate(0, 0, 7)
	case tiers.Month:
		first = first.AddDate(0, 0, 1-first.Day())
		next = first.AddDate(0, 1, 0)
	default:
		next = first.AddDate(0, 0, 1)
	}
	end := time.Date(next.Year(), next.Month(), next.Day(), 0, 0, 0, 0, d.zone)
	if end.Day() != next.Day() {
		_, end = end.ZoneBounds() // the clocks skip this midnight, so the day begins when they change
	}
	return window{ID: WindowID(string(d.per) + ":" + first.Format(time.DateOnly)), End: instant.Of(end)}
}

func (m *Meter) count(id WindowID) *Count {
	if i := slices.IndexFunc(m.Counts, func(c Count) bool { return c.Window == id }); i >= 0 {
		return &m.Counts[i]
	}
	return nil
}

func (m *Meter) used(id WindowID) int64 {
	if count := m.count(id); count != nil {
		return count.Used
	}
	return 0
}

// free is what the window can still pay for.
func (m *Meter) free(w window) int64 {
	if w.Unlimited {
		return room(m.used(w.ID))
	}
	return max(w.Units-m.used(w.ID), 0)
}

// open returns a window's count, which it starts if need be. Of each series it keeps the latest
// other count as well, so that a server whose clock is behind still finds its own.
func (m *Meter) open(id WindowID, end, now instant.Time) *Count {
	if count := m.count(id); count != nil {
		count.End = max(count.End, end)
		return count
	}
	slices.SortStableFunc(m.Counts, func(a, b Count) int { return cmp.Compare(b.End, a.End) })
	others := 0
	m.Counts = slices.DeleteFunc(m.Counts, func(c Count) bool {
		if c.Window.series() == id.series() && !c.Prorated {
			others++
			return others > 1 && c.End <= now
		}
		return c.End != 0 && c.End.Add(keepCounts) < now
	})
	m.Counts = append(m.Counts, Count{Window: id, End: end})
	return &m.Counts[len(m.Counts)-1]
}

func (b *Book) payFromWindow(m *Meter) {
	if m.Debt == 0 {
		return
	}
	w := b.window(m.Name)
	if paid := min(m.Debt, m.spareInWindow(w)); paid > 0 {
		m.Debt -= paid
		m.open(w.ID, w.End, b.At).Used += paid
		b.write(m, ReasonDebtPaid, "", Detail{Debt: -paid, Used: paid, Window: w.ID})
	}
}
