package entitlements_test

import (
	"cmp"
	"slices"
	"time"
)

// model is a meter with a daily limit, written the slow and obvious way: it keeps everything for
// ever, lives through every hour, and follows each unit by itself.
type model struct {
	now                   time.Time
	limit                 int64
	overrunDebt, refunded bool
	used                  map[int]int64
	grants                []*modelGrant
	holds                 []*modelHold
	debt                  int64
	zone                  *time.Location
	// latest is the latest date that the account has been in.
	latest int
	modelCaps
}

type modelGrant struct {
	left, spent int64
	expires     time.Time
	// taken and owed are what a refund took, and charged as debt.
	refunded    bool
	taken, owed int64
	// given is set once a gift is ended, which never makes debt.
	given bool
}

// unit says what pays for one unit: a day's window, a grant, debt or, if it is zero, nothing.
type unit struct {
	day   int
	grant *modelGrant
	debt  bool
}

func (u unit) rank() int { return slices.Index([]bool{u.day != 0, u.grant != nil, u.debt, true}, true) }

// modelSpend has a unit for each one that was spent, with those of one source together.
type modelSpend []unit

func (s modelSpend) with(u unit) modelSpend {
	i := slices.Index(s, u)
	if i < 0 {
		i = len(s)
	}
	return slices.Insert(s, i, u)
}

func (s modelSpend) count(u unit) (n int64) {
	for _, each := range s {
		if each == u {
			n++
		}
	}
	return n
}

type modelHold struct {
	id, key  string
	estimate int64
	ttl      time.Duration
	// Of size, aside has a source, and the rest lost its source to a refund.
	size             int64
	aside            modelSpend
	day              int
	until            time.Time
	total            int64
	charged          []modelSpend
	capHeld, capUsed []capUnit
}

func (h *modelHold) paid() int64 { return int64(len(slices.Concat(h.charged...))) }

func (m *model) today() int {
	_, offset := m.now.In(m.zone).Zone()
	m.latest = max(m.latest, int(m.now.Unix()+int64(offset))/86400)
	return m.latest
}

func (m *model) totals() (credits, held int64) {
	for _, g := range m.grants {
		credits += g.left
	}
	for _, h := range m.holds {
		held += h.size
		for _, u := range h.aside {
			if u.day != 0 && u.day != m.today() {
				held--
			}
		}
	}
	return credits, held
}

// net is the balance, which holds and debt may take below 0.
func (m *model) net() int64 {
	credits, held := m.totals()
	return m.limit - m.used[m.today()] + credits - held - m.debt
}

func (m *model) remaining() int64 { return m.underCaps(max(m.net(), 0)) }

func (m *model) has(u unit) int64 {
	if u.grant != nil {
		return u.grant.left
	}
	return m.limit - m.used[u.day]
}

func (m *model) spare(u unit) int64 {
	spare := m.has(u)
	for _, h := range m.holds {
		spare -= h.aside.count(u)
	}
	return spare
}

// first returns the first source, in the order of spending, of which there is any.
func (m *model) first(amount func(unit) int64) (unit, bool) {
	if today := (unit{day: m.today()}); amount(today) > 0 {
		return today, true
	}
	for _, g := range m.inOrder() {
		if g.expires.After(m.now) && amount(unit{grant: g}) > 0 {
			return unit{grant: g}, true
		}
	}
	return unit{}, false
}

func (m *model) setAside(h *modelHold, amount int64) {
	for range amount {
		if u, found := m.first(m.spare); found {
			h.aside = h.aside.with(u)
		}
	}
}

// refit moves the holds off a source that has less than they set aside.
func (m *model) refit(u unit) {
	for _, h := range slices.Backward(m.holds) {
		if moved := min(-m.spare(u), h.aside.count(u)); moved > 0 {
			i := slices.Index(h.aside, u)
			h.aside = slices.Delete(h.aside, i, i+int(moved))
			m.setAside(h, moved)
		}
	}
}

func (m *model) refitGrants() {
	for _, h := range m.holds {
		for _, u := range slices.Compact(slices.Clone(h.aside)) {
			if u.grant != nil {
				m.refit(u)
			}
		}
	}
}

func (m *model) payFrom(g *modelGrant) {
	paid := min(m.debt, m.spare(unit{grant: g}))
	m.debt, g.left, g.spent = m.debt-paid, g.left-paid, g.spent+paid
}

func (m *model) inOrder() []*modelGrant {
	return slices.SortedStableFunc(slices.Values(m.grants), func(a, b *modelGrant) int { return a.expires.Compare(b.expires) })
}

func (m *model) lapse() {
	for _, g := range m.inOrder() {
		if !g.expires.After(m.now) {
			m.payFrom(g)
			g.left -= m.spare(unit{grant: g})
		}
	}
}

func (m *model) payFromToday() {
	paid := min(m.debt, m.spare(unit{day: m.today()}))
	m.debt -= paid
	m.used[m.today()] += paid
}

// settle does what follows from the time, or from the last change.
func (m *model) settle() {
	m.refitGrants()
	m.lapse()
	m.payFromToday()
	for _, h := range slices.Clone(m.holds) {
		if !h.until.After(m.now) {
			m.release(h)
			m.payFromToday()
		}
	}
}

func (m *model) add(amount int64, expires time.Time) *modelGrant {
	g := &modelGrant{left: amount, expires: cmp.Or(expires, t0.AddDate(100, 0, 0))}
	m.grants = append(m.grants, g)
	return g
}

func (m *model) take(u unit) {
	if u.grant != nil {
		u.grant.left--
		u.grant.spent++
		return
	}
	m.used[u.day]++
}

// spend charges what a hold that has ended had set aside, and then the balance.
func (m *model) spend(h *modelHold, amount int64) (s modelSpend) {
	m.countUse(h, amount)
	today := unit{day: m.today()}
	yields := func(u unit) bool { return u.grant != nil && u.grant.expires.After(m.now) && h.day == today.day }
	aside := slices.DeleteFunc(slices.Clone(h.aside), yields)
	aside = append(aside, slices.DeleteFunc(slices.Clone(h.aside), func(u unit) bool { return !yields(u) })...)
	for _, u := range aside[:min(amount, int64(len(aside)))] {
		if yields(u) && m.has(today) > 0 {
			u = today
		}
		m.take(u)
		m.refit(today)
		s = s.with(u)
		amount--
	}
	payable := m.net()
	if m.overrunDebt {
		payable += m.debt
	}
	for i := range amount {
		u := unit{debt: m.overrunDebt}
		if i < payable {
			u, _ = m.first(m.has)
			m.take(u)
			m.refit(today)
		} else if u.debt {
			m.debt++
		}
		s = s.with(u)
	}
	m.refitGrants()
	slices.SortStableFunc(s, func(a, b unit) int { return a.rank() - b.rank() })
	return s
}

func (m *model) reserve(h *modelHold) {
	h.size, h.day, h.until, h.total = h.estimate, m.today(), m.now.Add(h.ttl), 0
	m.holds = append(m.holds, h)
	m.setAside(h, h.size)
	h.capHeld = m.newUse(h, h.size)
}

func (m *model) progress(h *modelHold, total int64) (covered bool) {
	if !slices.Contains(m.holds, h) {
		return false
	}
	h.total, h.until = max(h.total, total), m.now.Add(h.ttl)
	growth := min(max(h.total-h.paid()-h.size, 0), m.remaining())
	h.size += growth
	m.setAside(h, growth)
	h.capHeld = append(h.capHeld, m.newUse(h, growth)...)
	return h.total-h.paid() <= max(h.size+min(m.net(), 0), int64(len(h.aside)))
}

// end takes a hold out, and charges what its earlier charges fall short of a total.
func (m *model) end(h *modelHold, total int64) {
	m.holds = slices.DeleteFunc(m.holds, func(other *modelHold) bool { return other == h })
	if owed := total - h.paid(); owed > 0 {
		h.charged = append(h.charged, m.spend(h, owed))
	}
	h.aside, h.capHeld = nil, nil
	m.lapse()
}

func (m *model) release(h *modelHold) { m.end(h, h.total) }

// settleHold returns the spends that stand for the hold.
func (m *model) settleHold(h *modelHold, total int64) []modelSpend {
	m.end(h, total)
	h.capUsed = h.capUsed[:min(total, int64(len(h.capUsed)))]
	for i, charge := range h.charged {
		kept := min(total, int64(len(charge)))
		m.reverse(charge[kept:])
		h.charged[i], total = charge[:kept], total-kept
	}
	return h.charged
}

func (m *model) forgive(amount int64) {
	standing := min(amount, m.debt)
	if m.debt -= standing; amount > standing {
		m.add(amount-standing, time.Time{})
	}
}

func (m *model) reverse(s modelSpend) {
	m.used[m.today()] -= s.count(unit{day: m.today()})
	m.forgive(s.count(unit{debt: true}))
	for _, u := range slices.Compact(slices.Clone(s)) {
		g, back := u.grant, s.count(u)
		if g == nil {
			continue
		}
		g.spent -= back
		switch {
		case g.refunded:
			g.taken += back
			if m.refunded && !g.given {
				g.owed -= back
				m.forgive(back)
			}
		case g.expires.After(m.now):
			g.left += back
		}
	}
}

func (m *model) setRefunded(g *modelGrant, refunded bool) {
	if g.refunded == refunded {
		return
	}
	if g.refunded = refunded; !refunded {
		g.left, g.taken = g.taken, 0
		m.forgive(g.owed)
		g.owed = 0
		return
	}
	if g.taken, g.left = g.left, 0; m.refunded && !g.given {
		g.owed = g.spent
		m.debt += g.owed
	}
}
