package ledger

import "github.com/tollgate/tollgate/entitlements/internal/instant"

// Balance is a meter at one moment, in its smallest unit.
type Balance struct {
	Unlimited bool         `json:"unlimited,omitempty"`
	Limit     int64        `json:"limit,omitempty"`
	Used      int64        `json:"used,omitempty"`
	Credits   int64        `json:"credits,omitempty"`
	Held      int64        `json:"held,omitempty"`
	Debt      int64        `json:"debt,omitempty"`
	ResetsAt  instant.Time `json:"resets_at,omitempty"`
	// PerHour is what the tier reckons an hour to cost, or 0.
	PerHour int64 `json:"per_hour,omitempty"`
	// Caps bound what the other figures leave. Unlimited speaks of the limit alone.
	Caps []CapBalance `json:"caps,omitempty"`
}

func (b Balance) beforeHolds() int64 { return max(plus(max(b.Limit-b.Used, 0), b.Credits)-b.Debt, 0) }

// Unbounded reports whether neither a limit nor a cap bounds the meter.
func (b Balance) Unbounded() bool { return b.Unlimited && len(b.Caps) == 0 }

// payable is what the window and the credits can still pay for, whatever the caps say.
func (b Balance) payable() int64 {
	if b.Unlimited {
		return room(b.Held)
	}
	return max(b.beforeHolds()-b.Held, 0)
}

// available is what may be used: what can be paid for, and no more than the tightest cap leaves.
func (b Balance) available() int64 {
	available := b.payable()
	for _, c := range b.Caps {
		available = min(available, max(c.Limit-c.Used, 0))
	}
	return available
}

// Remaining is never below 0, and is 0 when the meter is unbounded.
func (b Balance) Remaining() int64 {
	if b.Unbounded() {
		return 0
	}
	return b.available()
}

// Allows reports whether the balance covers units.
func (b Balance) Allows(units int64) bool { return b.Unbounded() || units <= b.Remaining() }

// Balance returns a meter's balance.
func (b *Book) Balance(meter string) Balance {
	m, _ := b.find(meter)
	w := b.window(meter)
	limit, _ := b.plan.Tier.Limit(meter)
	return Balance{
		Unlimited: w.Unlimited, Limit: w.Units, Used: m.used(w.ID), Credits: m.credits(), Held: m.held(w), Debt: m.Debt,
		ResetsAt: w.End, PerHour: limit.UnitsPerHour, Caps: b.capBalances(m),
	}
}

// Spend takes units from the window, then from the lots in order. What exceeds the balance is forgiven
// or becomes debt: it never refuses.
func (b *Book) Spend(meter string, units int64, reference string) (Line, error) {
	m := b.meter(meter)
	if b.overflows(m, units) {
		return Line{}, ErrOverflow
	}
	return b.charge(m, Hold{}, units, Detail{}, reference), nil
}

// SpendWhatIsLeft is Spend with no debt: what exceeds the balance is forgiven, whatever the meter says.
func (b *Book) SpendWhatIsLeft(meter string, units int64, reference string) (Line, error) {
	m, taken := b.meter(meter), min(units, b.Balance(meter).payable())
	if b.overflows(m, taken) {
		return Line{}, ErrOverflow
	}
	return b.charge(m, Hold{}, taken, Detail{Forgiven: units - taken, Unproven: units - taken}, reference), nil
}

// overflows reports whether a spend could take an unlimited window's count, or the debt, past an int64.
func (b *Book) overflows(m *Meter, units int64) bool {
	w := b.window(m.Name)
	if w.Unlimited {
		return units > m.free(w)
	}
	spec, _ := b.catalog.Meter(m.Name)
	return spec.OverrunIsDebt && units-m.unheld(w) > room(m.Debt)
}

// unheld is what the window and the credits can pay for, without what the holds keep.
func (m *Meter) unheld(w window) int64 { return max(plus(m.free(w), m.credits())-m.held(w), 0) }

// charge writes a spend, which is paid first by what a hold that has just been removed had set aside.
func (b *Book) charge(m *Meter, hold Hold, units int64, detail Detail, reference string) Line {
	w := b.window(m.Name)
	detail.Spend = true
	detail.Capped = b.capUse(m, hold.Capped, units+detail.Forgiven)
	for _, part := range b.inPayingOrder(m, w, hold) {
		part.Units = min(part.Units, units)
		b.payPart(m, w, hold, part, &detail)
		units -= part.Units
	}

	spec, _ := b.catalog.Meter(m.Name)
	payable := m.unheld(w)
	if w.Unlimited {
		payable = m.free(w)
	} else if !spec.OverrunIsDebt {
		payable = max(payable-m.Debt, 0)
	}
	overrun := units - b.payInOrder(m, w, min(units, payable), &detail)
	if spec.OverrunIsDebt {
		detail.Debt = min(overrun, room(m.Debt))
		m.Debt += detail.Debt
	}
	detail.Forgiven += overrun - detail.Debt
	b.refit(m)
	return b.write(m, ReasonSpend, reference, detail)
}

// inPayingOrder returns a hold's parts, with live credits last while its own window runs.
// They are paid from the window's room first, and would take what a later part has set aside there.
func (b *Book) inPayingOrder(m *Meter, w window, hold Hold) []Part {
	if hold.Window != w.ID || len(hold.Parts) < 2 {
		return hold.Parts
	}
	var first, last []Part
	for _, part := range hold.Parts {
		if lot := m.lot(part.Lot); lot != nil && !lot.expired(b.At) {
			last = append(last, part)
		} else {
			first = append(first, part)
		}
	}
	return append(first, last...)
}

// payPart spends what a hold set aside. While the hold's own window runs, that is still spent before credits.
func (b *Book) payPart(m *Meter, w window, hold Hold, part Part, detail *Detail) {
	lot := m.lot(part.Lot)
	if lot == nil {
		if count := m.count(part.Window); count != nil {
			count.Used = plus(count.Used, part.Units)
		}
		detail.addUse(part.Window, part.Units)
		return
	}
	if hold.Window == w.ID && !lot.expired(b.At) {
		part.Units -= b.payFromRoom(m, w, part.Units, detail)
	}
	lot.Left -= part.Units
	detail.addDraw(lot.ID, part.Units)
}

// payInOrder spends up to units of the window and then of the lots, and returns how many it found.
func (b *Book) payInOrder(m *Meter, w window, units int64, detail *Detail) int64 {
	paid := b.payFromRoom(m, w, units, detail)
	for i := range m.Lots {
		if lot := &m.Lots[i]; !lot.expired(b.At) {
			drawn := min(units-paid, lot.Left)
			lot.Left -= drawn
			detail.addDraw(lot.ID, drawn)
			paid += drawn
		}
	}
	return paid
}

// payFromRoom spends up to units of the running window, and returns how many. Holds that were counting
// on them shift to credits, so that an estimate never makes credits pay while the window has room.
func (b *Book) payFromRoom(m *Meter, w window, units int64, detail *Detail) int64 {
	paid := min(units, m.free(w))
	if paid == 0 {
		return 0
	}
	displaced := max(paid-m.spareInWindow(w), 0)
	m.open(w.ID, w.End, b.At).Used += paid
	detail.addUse(w.ID, paid)
	b.shift(m, Source{Window: w.ID}, displaced)
	return paid
}
