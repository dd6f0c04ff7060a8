import java.io.OutputStream;
import org.apache.jena.query.Dataset;
import org.apache.jena.query.DatasetFactory;
import org.apache.jena.query.QueryExecution;
import org.apache.jena.query.QueryExecutionFactory;
import org.apache.jena.query.ResultSetFormatter;
import org.apache.jena.update.UpdateAction;

/** Jena's query engine over a dataset in memory. */
public class JenaServer extends FormServer {
    private final Dataset dataset = DatasetFactory.createTxnMem();

    public static void main(String[] arguments) throws Exception {
        new JenaServer().listen(arguments[0]);
    }

    @Override
    void select(String query, OutputStream json) {
        dataset.executeRead(() -> {
            try (QueryExecution execution = QueryExecutionFactory.create(query, dataset)) {
                ResultSetFormatter.outputAsJSON(json, execution.execSelect());
            }
        });
    }

    @Override
    void update(String update) {
        dataset.executeWrite(() -> UpdateAction.parseExecute(update, dataset));
    }
}
