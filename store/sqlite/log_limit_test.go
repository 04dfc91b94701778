package sqlite

import (
	"fmt"
	"os"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// fillLog writes through four stores on one file, which share no more than processes do, and returns the log's greatest size.
func fillLog(tb testing.TB, limit int64, commits, size int) (peak int64) {
	path := tb.TempDir() + "/test.db"
	var writers sync.WaitGroup
	var mu sync.Mutex
	for writer := range 4 {
		s, err := Open(tb.Context(), path)
		require.NoError(tb, err)
		defer func() { assert.NoError(tb, s.Close()) }() // all stay open until the last has written
		s.writer.writeLock.log.size = limit
		writers.Go(func() {
			for i := range commits {
				assert.NoError(tb, s.Commit(tb.Context(), creation(fmt.Sprint(writer, "-", i), size)))
				mu.Lock()
				peak = max(peak, s.writer.writeLock.log.fileSize())
				mu.Unlock()
			}
		})
	}
	writers.Wait()
	return peak
}

func TestWritersOfOneFileKeepItsLogToSize(t *testing.T) {
	const limit, record = 1 << 20, 16 << 10
	peak := fillLog(t, limit, 40, record)
	assert.Greater(t, peak, int64(limit/2))
	assert.Less(t, peak, int64(limit+4*4*record), "each writer may have one commit under way")
}

func TestLogIsFoundThroughALink(t *testing.T) {
	path, link := tempPath(t), tempPath(t)
	require.NoError(t, openAt(t, path).Close())
	require.NoError(t, os.Symlink(path, link))
	s := openAt(t, link)
	require.NoError(t, s.Commit(t.Context(), creation("large", 512<<10)))
	assert.Greater(t, s.writer.writeLock.log.fileSize(), int64(512<<10))
}

func TestLongReadStopsNoWrite(t *testing.T) {
	s := openAt(t, tempPath(t))
	log := &s.writer.writeLock.log
	log.size = 256 << 10
	require.NoError(t, s.Commit(t.Context(), creation("first", 1)))
	rows, err := s.DB().QueryContext(t.Context(), `SELECT id FROM tollgate_accounts`)
	require.NoError(t, err)
	require.True(t, rows.Next())

	require.NoError(t, s.Commit(t.Context(), creation("large", 512<<10)))
	for i := range 10 {
		require.NoError(t, s.Commit(t.Context(), creation(fmt.Sprint(i), 1)))
	}
	assert.Greater(t, log.fileSize(), log.size)

	require.NoError(t, rows.Err())
	require.NoError(t, rows.Close()) //nolint:sqlclosecheck // the read must end here
	require.NoError(t, s.Commit(t.Context(), creation("larger", 2<<20)))
	require.NoError(t, s.Commit(t.Context(), creation("last", 1)))
	assert.Less(t, log.fileSize(), log.size)
}

// BenchmarkSharedLog writes three times the log's real limit.
func BenchmarkSharedLog(b *testing.B) {
	var peak int64
	for b.Loop() {
		peak = max(peak, fillLog(b, maxLogSize, 400, 256<<10))
	}
	b.ReportMetric(float64(peak)/1e6, "peak-MB")
}
