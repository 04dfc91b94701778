package ledger

import "slices"

// Reverse returns a spend to where it came from, and revives nothing expired or refunded.
// It passes over lots that are retired.
func (b *Book) Reverse(spend Line) (Line, error) {
	m := b.meter(spend.Meter)
	credits, debt := m.credits(), m.Debt
	if spend.Debt-spend.Credits > room(credits) {
		return Line{}, ErrOverflow
	}
	detail := Detail{Unproven: spend.Unproven}
	for _, part := range spend.windows() {
		count := m.count(part.Window)
		if count != nil && (count.End.OrNever() > b.At || b.window(m.Name).ID == count.Window) {
			back := min(part.Units, count.Used)
			count.Used -= back
			count.Passed = min(count.Passed, count.Used)
			detail.addUse(count.Window, -back)
		}
	}
	m.uncap(spend.Capped)
	b.cancelDebt(m, spend.Debt, ReasonReversal)
	for _, draw := range spend.Draws {
		lot := m.lot(draw.Lot)
		if lot == nil {
			continue // it followed its purchase to another account
		}
		if lot.expired(b.At) {
			lot.Lapsed += draw.Units
		} else {
			lot.Left += draw.Units
		}
		b.applyShare(m, lot, ReasonReversal)
	}
	detail.Credits, detail.Debt = m.credits()-credits, m.Debt-debt
	detail.Unreturned = spend.Asked() + detail.Asked()
	return b.write(m, ReasonReversal, spend.Reference, detail), nil
}

// Asked is the units that a spend was for, forgiven or not.
func (d Detail) Asked() int64 { return d.Used - d.Credits + d.Debt + d.Forgiven }

// Split cuts a spend in two: what paid for its first units, and what paid for the rest.
func (d Detail) Split(units int64) (first, rest Detail) {
	first.Capped, rest.Capped = splitCapped(d.Capped, units)
	cut := func(whole int64) (head, tail int64) {
		head = min(whole, units)
		units -= head
		return head, whole - head
	}
	for _, part := range d.windows() {
		head, tail := cut(part.Units)
		first.addUse(part.Window, head)
		rest.addUse(part.Window, tail)
	}
	for _, draw := range d.Draws {
		head, tail := cut(draw.Units)
		first.addDraw(draw.Lot, head)
		rest.addDraw(draw.Lot, tail)
	}
	first.Debt, rest.Debt = cut(d.Debt)
	first.Forgiven, rest.Forgiven = cut(d.Forgiven)
	first.Unproven = min(d.Unproven, first.Forgiven)
	rest.Unproven = d.Unproven - first.Unproven
	return first, rest
}

// windows lists the change to each window's count.
func (d Detail) windows() []Part {
	if d.Window == "" {
		return nil
	}
	first := Part{Source{Window: d.Window}, d.Used - sum(d.OtherWindows)}
	return append([]Part{first}, d.OtherWindows...)
}

func (d *Detail) addUse(window WindowID, units int64) {
	if units == 0 {
		return
	}
	d.Used += units
	if d.Window == "" || d.Window == window {
		d.Window = window
		return
	}
	d.OtherWindows = addPart(d.OtherWindows, Source{Window: window}, units)
}

func (d *Detail) addDraw(lot string, units int64) {
	if units == 0 {
		return
	}
	d.Credits -= units
	i := slices.IndexFunc(d.Draws, func(draw Draw) bool { return draw.Lot == lot })
	if i < 0 {
		d.Draws = append(d.Draws, Draw{lot, units})
		return
	}
	d.Draws[i].Units += units
}
