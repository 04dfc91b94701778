package postgres

import (
	"strconv"
	"strings"
	"time"

	"github.com/tollgate/tollgate/store"
)

// Spends travel as one text, cut by ASCII's four separators. Nothing in it is escaped, which JSON would
// need, and the driver copies it once, where it builds an array piece by piece.
const (
	betweenSpends  = '\x1c'
	betweenParts   = '\x1d'
	betweenRows    = '\x1e'
	betweenColumns = '\x1f'
)

// spendText returns the parts that tollgate_spend describes. plain is false if a value holds a separator,
// and then the text must not be sent.
func spendText(c store.Change) (text string, plain bool) {
	var w spendWriter
	w.Grow(spendSize(c))
	account := c.Accounts[0]
	w.WriteString(account.ID)
	w.next(betweenParts).integer(account.Rev)
	w.next(betweenParts).integer(store.NextRev(account.Rev))
	w.next(betweenParts).Write(account.State)
	w.next(betweenParts).Write(account.Balances)
	w.entries(c.Entries)
	w.records(c.Records, 0)
	w.records(c.Records, store.AnyRev)

	text, found := w.String(), 0
	for _, separator := range [...]string{string(betweenSpends), string(betweenParts), string(betweenRows), string(betweenColumns)} {
		found += strings.Count(text, separator)
	}
	return text, found == w.separators
}

// spendSize is enough for most spends.
func spendSize(c store.Change) int {
	const numbersAndTimes = 48
	account := c.Accounts[0]
	size := numbersAndTimes + len(account.ID) + len(account.State) + len(account.Balances)
	for _, e := range c.Entries {
		size += numbersAndTimes + len(e.Meter) + len(e.Reason) + len(e.Reference) + len(e.Detail)
	}
	for _, r := range c.Records {
		size += numbersAndTimes + len(r.Kind) + len(r.ID) + len(r.Body)
	}
	return size
}

// spendWriter counts the separators that it writes, so that any other can be noticed.
type spendWriter struct {
	strings.Builder
	separators int
}

func (w *spendWriter) next(separator byte) *spendWriter {
	w.WriteByte(separator)
	w.separators++
	return w
}

func (w *spendWriter) integer(n int64) {
	var digits [20]byte
	w.Write(strconv.AppendInt(digits[:0], n, 10))
}

func (w *spendWriter) time(t time.Time) {
	var text [len(timestampLayout)]byte
	w.Write(t.UTC().AppendFormat(text[:0], timestampLayout))
}

func (w *spendWriter) entries(entries []store.Entry) {
	w.next(betweenParts)
	for i, e := range entries {
		if i > 0 {
			w.next(betweenRows)
		}
		w.WriteString(e.Meter)
		w.next(betweenColumns).integer(e.Seq)
		w.next(betweenColumns).time(e.At)
		w.next(betweenColumns).integer(e.Units)
		w.next(betweenColumns).WriteString(e.Reason)
		w.next(betweenColumns).WriteString(e.Reference)
		w.next(betweenColumns).Write(e.Detail)
	}
}

// records writes those whose condition is rev.
func (w *spendWriter) records(records []store.RecordWrite, rev int64) {
	begin := w.next(betweenParts).Len()
	for _, r := range records {
		if r.Rev != rev {
			continue
		}
		if w.Len() > begin {
			w.next(betweenRows)
		}
		w.WriteString(string(r.Kind))
		w.next(betweenColumns).WriteString(r.ID)
		w.next(betweenColumns).integer(store.NextRev(rev))
		w.next(betweenColumns).Write(r.Body)
		if !r.Time.IsZero() {
			w.next(betweenColumns).time(r.Time)
		}
	}
}
