package importer_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/entitlements/importer"
)

// watchedShop notes when it is asked. It fails the first few look-ups of each id that begins with "down".
type watchedShop struct {
	shop
	failures int
	began    time.Time

	mu    sync.Mutex
	asked []time.Duration
	tries map[string]int
}

func (s *watchedShop) Find(ctx context.Context, id string) (entitlements.News, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asked = append(s.asked, time.Since(s.began))
	s.tries[id]++
	if strings.HasPrefix(id, "down") && s.tries[id] <= s.failures {
		return entitlements.News{}, errors.New("connection refused")
	}
	return s.shop.Find(ctx, id)
}

func watchShop(t *testing.T, svc *entitlements.Service, platform string, failures int) *watchedShop {
	s := &watchedShop{shop: shop{name: platform}, failures: failures, began: time.Now(), tries: map[string]int{}}
	require.NoError(t, svc.Register(s))
	return s
}

const purchasesHeader = "account_id,platform,purchase_id\n"

// buyers returns n rows, each an account and a purchase whose ids begin with prefix.
func buyers(platform, prefix string, n int) string {
	var rows strings.Builder
	for i := range n {
		fmt.Fprintf(&rows, "%[1]s%[2]d,%[3]s,%[1]s%[2]d\n", prefix, i, platform)
	}
	return rows.String()
}

func TestEachPlatformIsAskedAtItsOwnPace(t *testing.T) {
	const ms = time.Millisecond
	for rate, pauses := range map[int]map[string]time.Duration{
		0: {"apple": 50 * ms, "google": 100 * ms, "stripe": 200 * ms},
		2: {"apple": 500 * ms, "google": 500 * ms, "stripe": 500 * ms},
	} {
		synctest.Test(t, func(t *testing.T) {
			svc, text, shops := bareService(t), purchasesHeader, map[string]*watchedShop{}
			for platform := range pauses {
				shops[platform] = watchShop(t, svc, platform, 0)
				text += buyers(platform, platform, 4)
			}
			for range 2 { // the second run has nothing left to ask
				_, err := importer.Run(t.Context(), svc, strings.NewReader(text), importer.Options{Rate: rate})
				require.NoError(t, err)
				for platform, pause := range pauses {
					assert.Equal(t, []time.Duration{0, pause, 2 * pause, 3 * pause}, shops[platform].asked, platform)
				}
			}
		})
	}
}

func TestOnlyAnOutageIsTriedAgain(t *testing.T) {
	for _, row := range []struct {
		name, id        string
		failures, tries int
		state, problem  string
	}{
		{"an outage that ends", "down", 3, 4, "pro 0", "^$"},
		{"one that lasts", "down", 4, 4, "not_found", "^2: .*connection refused$"},
		{"an unknown purchase", "gone", 0, 1, "not_found", "^2: .*not found$"},
	} {
		synctest.Test(t, func(t *testing.T) {
			svc := bareService(t)
			apple := watchShop(t, svc, "apple", row.failures)
			_, problems := run(t, svc, strings.NewReader(purchasesHeader+"u1,apple,"+row.id), false)
			assert.Equal(t, row.state, state(t, svc, "u1"), row.name)
			assert.Regexp(t, row.problem, strings.Join(problems, "|"), row.name)
			require.Len(t, apple.asked, row.tries, row.name)
			for i := 1; i < row.tries; i++ {
				pause, longest := apple.asked[i]-apple.asked[i-1], time.Second<<(i-1)
				assert.True(t, longest/2 <= pause && pause <= longest, "%s: pause %d is %v", row.name, i, pause)
			}
		})
	}
}

func TestOutagesInARowStopTheRun(t *testing.T) {
	for between, stops := range map[string]bool{"between,apple,1\n": false, "between,,\n": true} {
		synctest.Test(t, func(t *testing.T) {
			svc := bareService(t)
			apple := watchShop(t, svc, "apple", 4)
			text := purchasesHeader + buyers("apple", "down-a", 24) + between + buyers("apple", "down-b", 1)
			report, err := importer.Run(t.Context(), svc, strings.NewReader(text), importer.Options{})
			assert.Equal(t, []int{1, 25}, []int{report.Imported, report.Refused})
			if stops {
				require.ErrorIs(t, err, entitlements.ErrUnavailable)
				assert.ErrorContains(t, err, "25 accounts in a row")
			} else {
				require.NoError(t, err, "a purchase shows that the platform answers")
			}

			apple.failures = 0
			report, _ = run(t, svc, strings.NewReader(text), false)
			assert.Equal(t, importer.Report{Rows: 26, RowsDone: 26, Imported: 25, Repeated: 1, Purchases: 25}, report)
		})
	}
}

func TestARunThatAnOutageStopsLeavesTheRestOfTheFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		svc := bareService(t)
		apple := watchShop(t, svc, "apple", 4)
		report, err := importer.Run(t.Context(), svc, strings.NewReader(purchasesHeader+buyers("apple", "down", 1500)), importer.Options{})
		require.ErrorIs(t, err, entitlements.ErrUnavailable)
		assert.Less(t, report.RowsDone, report.Rows)
		assert.Less(t, len(apple.tries), report.Rows)
	})
}

func TestARunThatIsStoppedWhileItWaitsRefusesNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		svc := bareService(t)
		apple := watchShop(t, svc, "apple", 4)
		const limit = 1100 * time.Millisecond // some accounts then wait for their turn, and some to try again
		ctx, stop := context.WithTimeout(t.Context(), limit)
		defer stop()
		report, err := importer.Run(ctx, svc, strings.NewReader(purchasesHeader+buyers("apple", "down", 5)), importer.Options{Rate: 1})
		require.ErrorIs(t, err, context.DeadlineExceeded)
		assert.Equal(t, importer.Report{Rows: 5}, report)
		assert.Equal(t, limit, time.Since(apple.began))
	})
}

func TestProgressComesInTheOrderOfTheFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		svc := bareService(t)
		watchShop(t, svc, "apple", 1)
		var told []string
		options := importer.Options{Progress: func(r importer.Report) {
			told = append(told, fmt.Sprintf("%d of %d, %d refused", r.RowsDone, r.Rows, r.Refused))
		}}
		_, err := importer.Run(t.Context(), svc, strings.NewReader(purchasesHeader+"slow,apple,down\nslow,apple,1\nu2,apple,gone\nu3,,\n"), options)
		require.NoError(t, err)
		assert.Equal(t, []string{"2 of 4, 0 refused", "3 of 4, 1 refused", "4 of 4, 1 refused"}, told)
	})
}
