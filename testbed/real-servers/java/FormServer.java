import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;

/** The part of the SPARQL protocol that the tests use, for an engine that comes as a library. */
abstract class FormServer {
    /** Writes the answer to a SELECT query as JSON. */
    abstract void select(String query, OutputStream json) throws Exception;

    abstract void update(String update) throws Exception;

    void listen(String port) throws IOException {
        System.setProperty("sun.net.httpserver.nodelay", "true");
        HttpServer server = HttpServer.create(new InetSocketAddress("127.0.0.1", Integer.parseInt(port)), 0);
        server.createContext("/sparql", this::answer);
        server.start();
    }

    private void answer(HttpExchange exchange) throws IOException {
        String posted = new String(exchange.getRequestBody().readAllBytes(), StandardCharsets.UTF_8);
        ByteArrayOutputStream body = new ByteArrayOutputStream();
        int status = 200;
        try {
            for (String field : (exchange.getRequestURI().getRawQuery() + "&" + posted).split("&")) {
                String value = URLDecoder.decode(field.substring(field.indexOf('=') + 1), StandardCharsets.UTF_8);
                if (field.startsWith("query=")) select(value, body);
                if (field.startsWith("update=")) update(value);
            }
        } catch (Exception | StackOverflowError failure) {
            status = 400;
            body.reset();
            body.write(failure.toString().getBytes(StandardCharsets.UTF_8));
        }
        exchange.getResponseHeaders().set("Content-Type", status == 200 ? "application/sparql-results+json" : "text/plain");
        exchange.sendResponseHeaders(status, body.size() == 0 ? -1 : body.size());
        body.writeTo(exchange.getResponseBody());
        exchange.close();
    }
}
