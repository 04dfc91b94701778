package ledger

import (
	"hash/fnv"
	"slices"
)

// FirstUniqueSeq divides line numbers. Those below it are format 1's, which every wallet counted from 1.
const FirstUniqueSeq = 1 << 40

// NumberUniquely makes the wallet's next lines count on from a place that its random Mint picks, so that
// their numbers are no other wallet's. The numbers stay below 2^53, which any JSON reader holds exactly.
// It reports whether it had to.
func (w *Wallet) NumberUniquely() bool {
	if w.Seq >= FirstUniqueSeq {
		return false
	}
	hash := fnv.New64a()
	hash.Write([]byte(w.Mint))
	w.Seq = FirstUniqueSeq + int64(hash.Sum64()%(1<<52))
	return true
}

// Merger says what, in a wallet that has absorbed a guest's, stands for the guest's own window and credits.
type Merger struct {
	// The guest's running month since signup was From, and its count went to To.
	From    WindowID       `json:"from,omitempty"`
	To      WindowID       `json:"to,omitempty"`
	Signups []SignupMerger `json:"signups,omitempty"`
	// Durations are by meter.
	Durations map[string][]MovedWindow `json:"durations,omitempty"`
}

// SignupMerger is a guest's signup grant or once gift on one meter, which a merge dropped. What the guest had
// spent of Lots was drawn from the account's own or, beyond that, forgiven.
type SignupMerger struct {
	Lots     []string `json:"lots"`
	Draws    []Draw   `json:"draws,omitempty"`
	Forgiven int64    `json:"forgiven,omitempty"`
}

// endedSignupWindow stands for a guest's earlier months since signup, which have no count in another wallet.
const endedSignupWindow WindowID = signupSeries + ":ended"

func (g Merger) window(id WindowID) WindowID {
	if id.series() != signupSeries {
		return id
	}
	if id == g.From {
		return g.To
	}
	return endedSignupWindow
}

// translateCapped puts the parts that a guest's caps counted in the account's terms.
func (g Merger) translateCapped(meter string, parts []Part) (translated []Part) {
	for _, part := range parts {
		prefix, id := part.Window.splitCap()
		window := prefix + g.window(id)
		for _, moved := range g.Durations[meter] {
			if moved.From == part.Window {
				window = moved.To
			}
		}
		translated = addPart(translated, Source{Window: window}, part.Units)
	}
	return translated
}

// translateHold puts a guest's hold in the account's terms.
func (g Merger) translateHold(meter string, hold Hold) Hold {
	hold.Capped = g.translateCapped(meter, hold.Capped)
	parts := hold.Parts
	hold.Window, hold.Parts = g.window(hold.Window), nil
	for _, part := range parts {
		hold.Parts = addPart(hold.Parts, Source{g.window(part.Window), part.Lot}, part.Units)
	}
	return hold
}

// Translate puts a guest's spend that is about to be reversed in the account's terms. It takes the spend's
// part out of Signups, so that no more returns to the account's signup grant than the merge drew from it.
func (g *Merger) Translate(meter string, spend Detail) Detail {
	translated := Detail{Debt: spend.Debt, Forgiven: spend.Forgiven, Unproven: spend.Unproven, Capped: g.translateCapped(meter, spend.Capped)}
	for _, part := range spend.windows() {
		translated.addUse(g.window(part.Window), part.Units)
	}
	for _, draw := range spend.Draws {
		i := slices.IndexFunc(g.Signups, func(s SignupMerger) bool { return slices.Contains(s.Lots, draw.Lot) })
		if i < 0 {
			translated.addDraw(draw.Lot, draw.Units)
			continue
		}
		back := g.Signups[i].takeLast(draw.Units)
		translated.Forgiven += back.Forgiven
		for _, draw := range back.Draws {
			translated.addDraw(draw.Lot, draw.Units)
		}
	}
	return translated
}

func (s *SignupMerger) takeLast(units int64) Detail {
	paid := Detail{Forgiven: s.Forgiven}
	for _, draw := range s.Draws {
		paid.addDraw(draw.Lot, draw.Units)
	}
	kept, last := paid.Split(max(paid.Asked()-units, 0))
	s.Draws, s.Forgiven = kept.Draws, kept.Forgiven
	return last
}

// drawFrom takes what is still unpaid from a lot, if that is a signup grant.
func (s *SignupMerger) drawFrom(lot *Lot) {
	if lot.Signup {
		s.draw(lot)
	}
}

func (s *SignupMerger) draw(lot *Lot) {
	if drawn := min(s.Forgiven, lot.Left); drawn > 0 {
		lot.Left -= drawn
		s.Forgiven -= drawn
		s.Draws = append(s.Draws, Draw{lot.ID, drawn})
	}
}
